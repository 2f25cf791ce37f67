package sharkfs.swarm.wire;

import sharkfs.chunker.Handle;
import sharkfs.chunker.Token;

/** Runs the cipher on nothing, since the JDK's is many times slower until it has been compiled. */
public final class Rehearsal {
  private Rehearsal() {}

  public static void run() {
    Session session = new Session(Session.newNonce(), Session.newNonce());
    byte[] plain = new byte[256];
    byte[] ciphertext = new byte[plain.length];
    for (int i = 0; i < 6000; i++) {
      Handle handle = Handle.of(new Token(i, 0, 0, 0));
      session.crypt(
          session.secretsOf(new Token(handle.high(), handle.low(), 0, 0)),
          plain,
          plain.length,
          ciphertext);
    }
  }
}
