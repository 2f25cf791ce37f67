package sharkfs.swarm.wire;

import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.List;
import sharkfs.chunker.Token;
import sharkfs.sys.Primitives;

/**
 * Derives each chunk's proofs and key from its token and a connection's two nonces, so that nothing
 * seen on one connection is of use on another. For any number of threads.
 */
final class ConnectionKeys {
  static final int NONCE_BYTES = 16;
  static final int PROOF_BYTES = 16;
  private static final byte PROOFS = 'A';
  private static final byte KEY = 'E';
  private static final SecureRandom RANDOM = new SecureRandom();

  /**
   * A key only ever enciphers the one chunk or block that it is derived for, so the counter starts
   * at zero.
   */
  private static final byte[] START = new byte[Primitives.COUNTER_BYTES];

  record Secrets(byte[] clientProof, byte[] serverProof, byte[] key) {
    /** Enciphers or deciphers. There is no tag, since the token checks the result. */
    void crypt(ByteBuffer from, int start, int length, ByteBuffer into, int at) {
      try (Primitives primitives = Primitives.borrow()) {
        primitives.ctr(key, START, from, start, length, into, at);
      }
    }
  }

  private final ByteBuffer forProofs;
  private final ByteBuffer forKey;

  ConnectionKeys(byte[] clientNonce, byte[] serverNonce) {
    forProofs = message(PROOFS, clientNonce, serverNonce);
    forKey = message(KEY, clientNonce, serverNonce);
  }

  static byte[] newNonce() {
    byte[] nonce = new byte[NONCE_BYTES];
    RANDOM.nextBytes(nonce);
    return nonce;
  }

  Secrets secretsOf(Token token) {
    return secretsOf(token.toBytes());
  }

  /** For a coded block: they depend on every token in it, and on all of its request. */
  Secrets secretsOf(List<Token> tokens, byte[] request) {
    ByteBuffer secret = ByteBuffer.allocate(tokens.size() * Token.BYTES + request.length);
    tokens.forEach(token -> secret.put(token.toBytes()));
    return secretsOf(secret.put(request).array());
  }

  private Secrets secretsOf(byte[] secret) {
    byte[] proofs = new byte[Primitives.DIGEST_BYTES];
    byte[] key = new byte[Primitives.DIGEST_BYTES];
    try (Primitives primitives = Primitives.borrow()) {
      primitives.hmac(secret, forProofs, 0, forProofs.limit(), proofs);
      primitives.hmac(secret, forKey, 0, forKey.limit(), key);
    }
    return new Secrets(
        Arrays.copyOf(proofs, PROOF_BYTES),
        Arrays.copyOfRange(proofs, PROOF_BYTES, 2 * PROOF_BYTES),
        key);
  }

  private static ByteBuffer message(byte purpose, byte[] clientNonce, byte[] serverNonce) {
    return ByteBuffer.allocate(1 + 2 * NONCE_BYTES)
        .put(purpose)
        .put(clientNonce)
        .put(serverNonce)
        .flip();
  }
}
