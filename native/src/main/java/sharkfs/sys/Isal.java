package sharkfs.sys;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import jnr.ffi.LibraryLoader;

/** Linear combinations of byte strings over GF(2^8) modulo 0x11d, on vector instructions. */
public final class Isal {
  private static final int MAX_SOURCES = 256;
  private static final int TABLE_BYTES = 32;
  private static final int ALIGNMENT = 64;

  /** The scratch memory has a pointer to each strip, and from here on the strips. */
  private static final int STRIPS = 4 << 10;

  private static final int STRIP_BYTES = 256 << 10;

  private final LibIsal library;
  private final NativeBuffer scratch = new NativeBuffer(STRIPS + STRIP_BYTES);

  private Isal(LibIsal library) {
    this.library = library;
  }

  /** Empty if the library is not installed. */
  public static Optional<Isal> load() {
    try {
      return Optional.of(
          new Isal(LibraryLoader.create(LibIsal.class).failImmediately().load("libisal.so.2")));
    } catch (UnsatisfiedLinkError e) {
      return Optional.empty();
    }
  }

  /** Sums the sources, which are equally long, each multiplied by its coefficient. */
  public synchronized byte[] combine(byte[] coefficients, List<ByteBuffer> sources) {
    int count = sources.size();
    if (count == 0 || count > MAX_SOURCES || count != coefficients.length) {
      throw new IllegalArgumentException(
          count + " sources for " + coefficients.length + " coefficients");
    }
    ByteBuffer memory = scratch.bytes();
    long base = scratch.address();
    int strip = STRIP_BYTES / (count + 1) / ALIGNMENT * ALIGNMENT;

    for (int i = 0; i <= count; i++) {
      memory.putLong(i * Long.BYTES, base + STRIPS + (long) i * strip);
    }
    byte[] tables = new byte[count * TABLE_BYTES];
    library.ec_init_tables(count, 1, coefficients, tables);
    byte[] sum = new byte[sources.get(0).remaining()];
    for (int at = 0; at < sum.length; at += strip) {
      int length = Math.min(strip, sum.length - at);
      for (int i = 0; i < count; i++) {
        memory.put(STRIPS + i * strip, sources.get(i), sources.get(i).position() + at, length);
      }

      library.ec_encode_data(length, count, 1, tables, base, base + (long) count * Long.BYTES);
      memory.get(STRIPS + count * strip, sum, at, length);
    }
    return sum;
  }
}
