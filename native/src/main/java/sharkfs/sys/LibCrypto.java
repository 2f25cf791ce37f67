package sharkfs.sys;

import jnr.ffi.annotations.IgnoreError;

/**
 * What OpenSSL 1.1 and 3 have in common. No function here takes six arguments, since jnr-ffi passes
 * a sixth integer wrongly. Public only because jnr-ffi must implement it.
 */
@IgnoreError
public interface LibCrypto {
  int OPENSSL_init_crypto(long options, long settings);

  String OpenSSL_version(int part);

  int SHA256_Init(long context);

  int SHA256_Update(long context, long data, long length);

  int SHA256_Final(long digest, long context);

  long EVP_aes_256_ctr();

  long EVP_aes_256_gcm();

  long EVP_CIPHER_CTX_new();

  int EVP_CIPHER_CTX_ctrl(long context, int command, int length, long data);

  int EVP_EncryptInit_ex(long context, long cipher, long engine, long key, long iv);

  int EVP_DecryptInit_ex(long context, long cipher, long engine, long key, long iv);

  int EVP_CipherUpdate(long context, long out, long written, long in, int length);

  int EVP_CipherFinal_ex(long context, long out, long written);
}
