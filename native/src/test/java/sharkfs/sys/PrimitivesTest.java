package sharkfs.sys;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static sharkfs.sys.Primitives.TAG_BYTES;

import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The libraries and Java against each other. {@code -Dlibcrypto=PATH} tries another OpenSSL. */
class PrimitivesTest {
  private static final List<String> CRYPTO =
      System.getProperty("libcrypto") == null
          ? List.of("libcrypto.so.3", "libcrypto.so.1.1")
          : List.of(System.getProperty("libcrypto"));
  private static final Primitives NATIVE =
      NativeLibraries.load(CRYPTO, "liblz4.so.1").orElseThrow().newPrimitives();

  /** Bytes in the middle of a buffer of either kind, whose margins nothing may touch. */
  private record Range(ByteBuffer buffer, int at, int length) {
    private static final byte MARGIN = 0x5a;

    static Range of(Random random, byte[] bytes) {
      int at = random.nextInt(40);
      byte[] all = new byte[at + bytes.length + 40];
      Arrays.fill(all, MARGIN);
      ByteBuffer buffer =
          random.nextBoolean()
              ? ByteBuffer.allocateDirect(all.length + 3)
              : ByteBuffer.allocate(all.length + 3);
      return new Range(buffer.slice(3, all.length).put(all).put(at, bytes), at, bytes.length);
    }

    byte[] bytes() {
      for (int i = 0; i < buffer.limit(); i++) {
        if ((i < at || i >= at + length) && buffer.get(i) != MARGIN) {
          throw new AssertionError("wrote at " + i + ", outside " + this);
        }
      }
      byte[] bytes = new byte[length];
      buffer.get(at, bytes);
      return bytes;
    }
  }

  static Stream<Primitives> both() {
    return Stream.of(NATIVE, java());
  }

  @ParameterizedTest(autoCloseArguments = false)
  @MethodSource("both")
  void hmacIsThatOfRfc4231(Primitives primitives) {
    byte[] digest = new byte[32];
    ByteBuffer message = US_ASCII.encode("what do ya want for nothing?");
    primitives.hmac("Jefe".getBytes(US_ASCII), message, 0, message.limit(), digest);
    assertThat(HexFormat.of().formatHex(digest))
        .isEqualTo("5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
  }

  @Property(tries = 150, seed = "1", shrinking = ShrinkingMode.OFF)
  void hashesAgree(@ForAll long seed) {
    Random random = new Random(seed);
    Range in = Range.of(random, content(random));
    byte[] key = bytes(random, 1 + random.nextInt(80));
    byte[] ours = new byte[32];
    byte[] theirs = new byte[32];
    NATIVE.sha256(in.buffer, in.at, in.length, ours);
    java().sha256(in.buffer, in.at, in.length, theirs);
    assertThat(ours).isEqualTo(theirs);
    NATIVE.hmac(key, in.buffer, in.at, in.length, ours);
    java().hmac(key, in.buffer, in.at, in.length, theirs);
    assertThat(ours).isEqualTo(theirs);
  }

  @Property(tries = 150, seed = "1", shrinking = ShrinkingMode.OFF)
  void eachDecryptsWhatTheOtherEncryptedInPlace(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] plain = content(random);
    byte[] key = bytes(random, 32);
    byte[] counter = bytes(random, 16);
    Arrays.fill(counter, random.nextInt(16), 16, (byte) 0xff);
    boolean nativeFirst = random.nextBoolean();
    Range in = Range.of(random, plain);
    Range out = Range.of(random, new byte[plain.length]);
    (nativeFirst ? NATIVE : java())
        .ctr(key, counter, in.buffer, in.at, in.length, in.buffer, in.at);
    (nativeFirst ? java() : NATIVE)
        .ctr(key, counter, in.buffer, in.at, in.length, out.buffer, out.at);
    assertThat(out.bytes()).isEqualTo(plain);
  }

  @Property(tries = 150, seed = "1", shrinking = ShrinkingMode.OFF)
  void gcmAgreesAndRefusesAnyChange(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] plain = content(random);
    byte[] key = bytes(random, 32);
    byte[] nonce = bytes(random, 12);
    Range ours = Range.of(random, Arrays.copyOf(plain, plain.length + TAG_BYTES));
    Range theirs = Range.of(random, new byte[ours.length]);
    java().sealGcm(key, nonce, ours.buffer, ours.at, plain.length, theirs.buffer, theirs.at);
    NATIVE.sealGcm(key, nonce, ours.buffer, ours.at, plain.length, ours.buffer, ours.at);
    assertThat(ours.bytes()).isEqualTo(theirs.bytes());

    byte[] changed = ours.bytes();
    changed[random.nextInt(changed.length)] ^= 1;
    Range bad = Range.of(random, changed);
    for (Primitives each : both().toList()) {
      Range out = Range.of(random, new byte[plain.length]);
      assertThat(each.openGcm(key, nonce, bad.buffer, bad.at, bad.length, out.buffer, out.at))
          .isFalse();
      assertThat(each.openGcm(key, nonce, ours.buffer, ours.at, ours.length, out.buffer, out.at))
          .isTrue();
      assertThat(out.bytes()).isEqualTo(plain);
    }
  }

  @Property(tries = 150, seed = "1", shrinking = ShrinkingMode.OFF)
  void eachDecompressesWhatEitherCompressedAndStaysInBoundsIfItIsDamaged(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] plain = content(random);
    Range in = Range.of(random, plain);
    Range room = Range.of(random, new byte[plain.length + plain.length / 200 + 20]);
    int length =
        (random.nextBoolean() ? NATIVE : java())
            .compress(in.buffer, in.at, in.length, room.buffer, room.at, room.length);
    byte[] block = Arrays.copyOf(room.bytes(), length);
    for (Primitives each : both().toList()) {
      assertThat(decompress(each, random, block, plain.length)).isEqualTo(plain);
      if (plain.length > 0) {
        assertThat(decompress(each, random, block, plain.length - 1)).isNull();
      }
      for (int i = 0; i < 5; i++) {
        byte[] damaged = Arrays.copyOf(block, i == 0 ? random.nextInt(length) + 1 : length);
        damaged[random.nextInt(damaged.length)] = (byte) random.nextInt();
        decompress(each, random, damaged, plain.length);
      }
    }
  }

  @Property(tries = 100, seed = "1", shrinking = ShrinkingMode.OFF)
  void compressionThatIsShortOfRoomGivesUpWithinIt(@ForAll long seed) {
    Random random = new Random(seed);
    byte[] plain = content(random);
    Range in = Range.of(random, plain);
    for (Primitives each : both().toList()) {
      ByteBuffer ample = ByteBuffer.allocate(2 * plain.length + 20);
      int needed = each.compress(in.buffer, in.at, in.length, ample, 0, ample.limit());
      for (int room : List.of(random.nextInt(needed), needed - 1, needed, needed + 3)) {
        Range out = Range.of(random, new byte[room]);
        int length = each.compress(in.buffer, in.at, in.length, out.buffer, out.at, room);
        byte[] block = out.bytes();
        assertThat(length).isBetween(-1, room);
        if (length >= 0) {
          assertThat(decompress(NATIVE, random, Arrays.copyOf(block, length), plain.length))
              .isEqualTo(plain);
        }
      }
    }
  }

  @Test
  void noRangeOutsideItsBufferIsPassedOn() {
    byte[] key = new byte[32];
    byte[] nonce = new byte[12];
    byte[] counter = new byte[16];
    ByteBuffer small = ByteBuffer.allocateDirect(200).limit(100);
    ByteBuffer large = ByteBuffer.allocateDirect(1000);
    for (int[] range :
        new int[][] {{-1, 20}, {0, -1}, {0, 101}, {81, 20}, {20, Integer.MAX_VALUE}}) {
      int at = range[0];
      int n = range[1];
      List<Runnable> calls =
          List.of(
              () -> NATIVE.sha256(small, at, n, key),
              () -> NATIVE.hmac(key, small, at, n, key),
              () -> NATIVE.ctr(key, counter, small, at, n, large, 0),
              () -> NATIVE.ctr(key, counter, large, 0, n, small, at),
              () -> NATIVE.sealGcm(key, nonce, small, at, n, large, 0),
              () -> NATIVE.sealGcm(key, nonce, large, 0, n - TAG_BYTES, small, at),
              () -> NATIVE.openGcm(key, nonce, small, at, n, large, 0),
              () -> NATIVE.openGcm(key, nonce, large, 0, n < 0 ? n : n + TAG_BYTES, small, at),
              () -> NATIVE.compress(small, at, n, large, 0, 1000),
              () -> NATIVE.compress(large, 0, 10, small, at, n),
              () -> NATIVE.decompress(small, at, n, large, 0, 1000),
              () -> NATIVE.decompress(large, 0, 10, small, at, n));
      calls.forEach(
          call -> assertThatThrownBy(call::run).isInstanceOf(IndexOutOfBoundsException.class));
    }
    assertThatThrownBy(() -> NATIVE.ctr(key, counter, small, 0, 1, large.asReadOnlyBuffer(), 0))
        .isInstanceOf(ReadOnlyBufferException.class);
    assertThatThrownBy(() -> NATIVE.ctr(counter, counter, small, 0, 1, large, 0))
        .hasMessage("a key has 32 bytes, not 16");
  }

  @Test
  void aLibraryThatIsMissingOrIsAnotherIsDoneWithout() {
    assertThat(NativeLibraries.load(List.of("libabsent.so.1", "libm.so.6"), "liblz4.so.1"))
        .isEmpty();
    assertThat(NativeLibraries.load(CRYPTO, "libabsent.so.1").orElseThrow().lz4Version()).isEmpty();
    assertThat(NativeLibraries.load(CRYPTO, "liblz4.so.1").orElseThrow().lz4Version()).isPresent();
  }

  @Test
  @Timeout(60)
  void aPoolTurnsToTheLibrariesOnceItHasHadEnoughWork() throws InterruptedException {
    PrimitivesPool pool = new PrimitivesPool();
    Primitives primitives = pool.take();
    assertThat(primitives).isInstanceOf(JavaPrimitives.class);
    int enough = PrimitivesPool.LOAD_AFTER_BYTES;
    primitives.sha256(ByteBuffer.allocate(enough), 0, enough, new byte[32]);
    while (primitives instanceof JavaPrimitives) {
      pool.give(primitives);
      Thread.sleep(10);
      primitives = pool.take();
    }
    pool.give(primitives);
    assertThat(pool.take()).isSameAs(primitives);
  }

  /** Null if it is refused. */
  private static byte[] decompress(Primitives primitives, Random random, byte[] block, int room) {
    Range in = Range.of(random, block);
    Range out = Range.of(random, new byte[room]);
    int length = primitives.decompress(in.buffer, in.at, in.length, out.buffer, out.at, room);
    byte[] written = out.bytes();
    assertThat(length).isBetween(-1, room);
    return length < 0 ? null : Arrays.copyOf(written, length);
  }

  private static Primitives java() {
    return new JavaPrimitives(length -> {});
  }

  /** From empty to larger than a chunk, with stretches that repeat. */
  private static byte[] content(Random random) {
    int[] bounds = {2, 200, 20_000, 200_000};
    byte[] bytes = bytes(random, random.nextInt(bounds[random.nextInt(bounds.length)]));
    for (int copies = random.nextInt(8); copies > 0 && bytes.length > 1; copies--) {
      int length = random.nextInt(bytes.length / 2);
      System.arraycopy(bytes, 0, bytes, random.nextInt(bytes.length - length), length);
    }
    return bytes;
  }

  private static byte[] bytes(Random random, int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }
}
