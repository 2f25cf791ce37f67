package sharkfs.sys;

import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;

/** Intel's storage acceleration library. Public only because jnr-ffi must implement it. */
public interface LibIsal {
  void ec_init_tables(int sources, int rows, @In byte[] coefficients, @Out byte[] tables);

  /** The tables must stay an array: given six plain integers, jnr-ffi passes the last wrongly. */
  void ec_encode_data(
      int length, int sources, int rows, @In byte[] tables, long inputs, long outputs);
}
