package sharkfs.sys;

import jnr.ffi.annotations.IgnoreError;

/** LZ4's block format. Public only because jnr-ffi must implement it. */
@IgnoreError
public interface LibLz4 {
  String LZ4_versionString();

  int LZ4_compress_default(long in, long out, int length, int room);

  int LZ4_decompress_safe(long in, long out, int length, int room);
}
