package io.cloudlet.incentives.receipts;

import java.security.SecureRandom;
import java.util.Base64;
import org.bouncycastle.crypto.params.Ed25519PrivateKeyParameters;
import org.bouncycastle.math.ec.rfc8032.Ed25519;

/** The Ed25519 key with which one node signs its receipts. */
public final class NodeKey {
  private static final Base64.Encoder TEXT = Base64.getUrlEncoder().withoutPadding();
  private static final Base64.Decoder BYTES = Base64.getUrlDecoder();

  private final Ed25519PrivateKeyParameters key;

  private NodeKey(Ed25519PrivateKeyParameters key) {
    this.key = key;
  }

  public static NodeKey generate() {
    return new NodeKey(new Ed25519PrivateKeyParameters(new SecureRandom()));
  }

  /** The inverse of {@link #secret}. */
  public static NodeKey of(String secret) {
    return new NodeKey(new Ed25519PrivateKeyParameters(BYTES.decode(secret)));
  }

  public String secret() {
    return TEXT.encodeToString(key.getEncoded());
  }

  public String publicKey() {
    return TEXT.encodeToString(key.generatePublicKey().getEncoded());
  }

  public Receipt sign(Receipt unsigned) {
    byte[] text = unsigned.signedText();
    byte[] signature = new byte[Ed25519.SIGNATURE_SIZE];
    key.sign(Ed25519.Algorithm.Ed25519, null, text, 0, text.length, signature, 0);
    return unsigned.with(TEXT.encodeToString(signature));
  }

  /**
   * Whether the receipt is signed by the key that it names. It does not check who owns that key.
   */
  static boolean isIntact(Receipt receipt) {
    byte[] text = receipt.signedText();
    byte[] signature = BYTES.decode(receipt.signature());
    return signature.length == Ed25519.SIGNATURE_SIZE
        && TEXT.encodeToString(signature).equals(receipt.signature())
        && Ed25519.verify(signature, 0, BYTES.decode(receipt.key()), 0, text, 0, text.length);
  }
}
