package sharkfs.sys;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import jnr.ffi.LibraryLoader;
import org.jspecify.annotations.Nullable;

/** The system's libcrypto and liblz4. The latter is used only together with the former. */
public final class NativeLibraries {
  /** The system property that, set to {@code false}, leaves all the work to Java. */
  public static final String SWITCH = "shark.native";

  private static final List<String> CRYPTO_NAMES = List.of("libcrypto.so.3", "libcrypto.so.1.1");
  private static final long INIT_NO_LOAD_CONFIG = 0x80;

  /** Or libcrypto would free its memory at exit, under threads that are still using it. */
  private static final long INIT_NO_ATEXIT = 0x80000;

  private final LibCrypto crypto;
  private final @Nullable LibLz4 lz4;

  private NativeLibraries(LibCrypto crypto, @Nullable LibLz4 lz4) {
    this.crypto = crypto;
    this.lz4 = lz4;
  }

  public static boolean isSwitchedOff() {
    return "false".equals(System.getProperty(SWITCH));
  }

  /** Empty if they are switched off, or no libcrypto is installed that works. */
  public static Optional<NativeLibraries> load() {
    return isSwitchedOff() ? Optional.empty() : load(CRYPTO_NAMES, "liblz4.so.1");
  }

  static Optional<NativeLibraries> load(List<String> cryptoNames, String lz4Name) {
    for (String name : cryptoNames) {
      try {
        LibCrypto crypto = bind(LibCrypto.class, name);
        if (crypto != null
            && crypto.OPENSSL_init_crypto(INIT_NO_LOAD_CONFIG | INIT_NO_ATEXIT, 0) == 1) {
          NativeLibraries libraries = new NativeLibraries(crypto, bind(LibLz4.class, lz4Name));
          if (exercise(libraries.newPrimitives()).equals(exercise(new JavaPrimitives(n -> {})))) {
            return Optional.of(libraries);
          }
        }
      } catch (LinkageError | IllegalStateException lacksAFunction) {
        // The next may do, and Java always does.
      }
    }
    return Optional.empty();
  }

  /** Has {@link Primitives} use them as soon as another thread has loaded them. */
  public static void loadInBackground() {
    PrimitivesPool.SHARED.startLoading();
  }

  public String cryptoVersion() {
    return crypto.OpenSSL_version(0);
  }

  /** Empty if liblz4 is not installed. */
  public Optional<String> lz4Version() {
    return Optional.ofNullable(lz4).map(LibLz4::LZ4_versionString);
  }

  Primitives newPrimitives() {
    return new NativePrimitives(crypto, lz4);
  }

  private static <T> @Nullable T bind(Class<T> functions, String name) {
    try {
      return LibraryLoader.create(functions).failImmediately().load(name);
    } catch (LinkageError notInstalled) {
      return null;
    }
  }

  /** Calls every function, so that a library that gives wrong bytes never gets to seal a chunk. */
  private static ByteBuffer exercise(Primitives primitives) {
    int length = 300;
    byte[] key = new byte[Primitives.KEY_BYTES];
    byte[] nonce = new byte[Primitives.NONCE_BYTES];
    ByteBuffer bytes = ByteBuffer.allocateDirect(3 * length);
    primitives.sha256(bytes, 0, length, key);
    bytes.put(0, key);
    int block = primitives.compress(bytes, 0, length, bytes, length, length);
    int plain = primitives.decompress(bytes, length, Math.max(block, 0), bytes, 2 * length, length);
    primitives.hmac(key, bytes, 2 * length, Math.max(plain, 0), key);
    primitives.ctr(key, new byte[Primitives.COUNTER_BYTES], bytes, 0, length, bytes, 0);
    primitives.sealGcm(key, nonce, bytes, 0, length - Primitives.TAG_BYTES, bytes, length);
    boolean opened = primitives.openGcm(key, nonce, bytes, length, length, bytes, 2 * length);
    return bytes.put(0, (byte) (opened ? 1 : 0));
  }
}
