package sharkfs.vfs.recovery;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import sharkfs.backends.Backend;
import sharkfs.chunker.Hmac;
import sharkfs.vfs.pack.Sealer;

/** One backend's recovery records. */
record Vault(Backend backend, Vault.Seal seal) {
  /** A journal's longest tail, and then some. */
  private static final int MAX_PART = 48 << 20;

  /** LZ4 can do no better. */
  private static final int BEST_COMPRESSION = 255;

  private static final int MAX_OBJECTS = 100_000;

  /** The names and the key of one volume's records. */
  record Seal(String prefix, Sealer sealer) {
    Seal(byte[] key) {
      this(
          "recovery-" + HexFormat.of().formatHex(new Hmac(key).of(new byte[0]), 0, 8) + "-",
          new Sealer(key));
    }

    String nameOf(long number, int part) {
      return prefix + HexFormat.of().toHexDigits(number) + "-" + part;
    }

    /** Each is sealed under its name, so that an old one cannot pose as a new one. */
    List<byte[]> close(Image image) {
      List<byte[]> parts = image.encode();
      for (int i = 0; i < parts.size(); i++) {
        byte[] sealed = sealer.seal(nameOf(image.number(), i).getBytes(US_ASCII), parts.get(i));
        parts.set(
            i,
            ByteBuffer.allocate(Integer.BYTES + sealed.length)
                .putInt(parts.get(i).length)
                .put(sealed)
                .array());
      }
      return parts;
    }
  }

  /** The first part last, so that a record which is listed with it is complete. */
  void put(long number, List<byte[]> parts) throws IOException {
    for (int i = parts.size() - 1; i >= 0; i--) {
      backend.put(seal.nameOf(number, i), ByteBuffer.wrap(parts.get(i)));
    }
  }

  /** The sizes of the objects of each record, by name. */
  NavigableMap<Long, Map<String, Long>> list() throws IOException {
    NavigableMap<Long, Map<String, Long>> records = new TreeMap<>();
    Pattern form = Pattern.compile(seal.prefix() + "([0-7][0-9a-f]{15})-[0-9]+");
    AtomicInteger count = new AtomicInteger();
    backend.forEach(
        seal.prefix(),
        object -> {
          Matcher name = form.matcher(object.name());
          if (count.incrementAndGet() > MAX_OBJECTS) {
            throw new IOException("it lists more recovery records than there can be");
          } else if (name.matches()) {
            records
                .computeIfAbsent(
                    HexFormat.fromHexDigitsToLong(name.group(1)), number -> new HashMap<>())
                .put(object.name(), object.size());
          }
        });
    return records;
  }

  Image get(long number, Map<String, Long> sizes) throws IOException {
    return Image.decode(
        number,
        index -> {
          String name = seal.nameOf(number, index);
          long size = sizes.getOrDefault(name, 0L);
          if (size < Integer.BYTES || size > MAX_PART) {
            throw new IOException(name + " is missing, or has an impossible size");
          }
          return open(seal, name, backend.get(name, 0, (int) size));
        });
  }

  static byte[] open(Seal seal, String name, byte[] object) throws IOException {
    if (object.length < Integer.BYTES) {
      throw new IOException(name + " is cut short");
    }
    // The length is outside the seal, so the backend may have changed it.
    long most = Math.min(MAX_PART, (long) BEST_COMPRESSION * object.length);
    int length = (int) Math.max(0, Math.min(most, ByteBuffer.wrap(object).getInt()));
    return seal.sealer()
        .open(name.getBytes(US_ASCII), object, Integer.BYTES, object.length, length);
  }

  /** Deletes the records before one, but for its base. */
  void keepOnly(long number, long base) throws IOException {
    NavigableMap<Long, Map<String, Long>> older = list().headMap(number, false);
    older.remove(base);
    List<String> names =
        older.values().stream().flatMap(objects -> objects.keySet().stream()).toList();
    if (!names.isEmpty()) {
      backend.delete(names);
    }
  }
}
