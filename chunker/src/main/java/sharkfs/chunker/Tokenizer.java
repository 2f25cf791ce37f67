package sharkfs.chunker;

import java.nio.ByteBuffer;
import sharkfs.sys.Primitives;

/** Computes and checks the tokens of one volume. */
public final class Tokenizer {
  /** Who can derive a chunk's token from its bytes. */
  public enum Visibility {
    VOLUME,
    EVERYONE
  }

  private static final Hmac PUBLIC = new Hmac(new byte[32]);
  private static final ThreadLocal<ByteBuffer> DIGEST =
      ThreadLocal.withInitial(() -> ByteBuffer.allocate(Token.BYTES));

  private final Hmac secret;
  private final boolean sharePublic;

  /** Chunks come in long runs of one visibility, and a wrong guess costs a second pass. */
  private volatile Visibility likely = Visibility.VOLUME;

  /** Unless {@code sharePublic} is set, all tokens use the secret whatever their visibility. */
  public Tokenizer(byte[] secret, boolean sharePublic) {
    this.secret = new Hmac(secret);
    this.sharePublic = sharePublic;
  }

  public boolean sharesPublic() {
    return sharePublic;
  }

  public Token tokenOf(byte[] chunk, Visibility visibility) {
    return tokenOf(ByteBuffer.wrap(chunk), 0, chunk.length, visibility);
  }

  /** The token of a range of a buffer, whatever its position. */
  public Token tokenOf(ByteBuffer in, int at, int length, Visibility visibility) {
    return Token.read(digestOf(in, at, length, visibility));
  }

  /** Whether {@code chunk} is what {@code token} names, for either visibility. */
  public boolean matches(Token token, byte[] chunk) {
    return matches(token, ByteBuffer.wrap(chunk), 0, chunk.length);
  }

  /** The same for a range of a buffer, whatever its position. */
  public boolean matches(Token token, ByteBuffer in, int at, int length) {
    Visibility first = likely;
    if (token.isIn(digestOf(in, at, length, first))) {
      return true;
    }
    Visibility other = first == Visibility.VOLUME ? Visibility.EVERYONE : Visibility.VOLUME;
    if (!sharePublic || !token.isIn(digestOf(in, at, length, other))) {
      return false;
    }
    likely = other;
    return true;
  }

  /** Good until this thread's next call. */
  @SuppressWarnings("ByteBufferBackingArray") // It was allocated on the heap.
  private ByteBuffer digestOf(ByteBuffer in, int at, int length, Visibility visibility) {
    Hmac hmac = sharePublic && visibility == Visibility.EVERYONE ? PUBLIC : secret;
    ByteBuffer digest = DIGEST.get().clear();
    try (Primitives primitives = Primitives.borrow()) {
      hmac.compute(primitives, in, at, length, digest.array());
    }
    return digest;
  }
}
