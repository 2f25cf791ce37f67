package sharkfs.vfs.spool;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import sharkfs.fuzz.Bytes;
import sharkfs.fuzz.Target;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.manifest.ManifestTargets;

/** The spool's files, and the records inside their checksums. */
public final class SpoolTargets {
  private SpoolTargets() {}

  public static List<Target> all(Path scratch) throws IOException {
    Path file = scratch.resolve("spool");
    byte[] records =
        Bytes.series(
            new SpoolRecord.Base(2, 1, ManifestTargets.SEGMENT).encode(),
            new byte[0],
            new SpoolRecord.Change(2, 2, 1, 70, 74, 80, AttributePatch.modified(Instant.EPOCH))
                .encode(),
            new byte[4],
            new SpoolRecord.Change(2, 3, 2, 72, 80, 72, AttributePatch.ofPermissions(0600))
                .encode(),
            new byte[0],
            new SpoolRecord.Deferred(5, 4, 7, Instant.EPOCH, new byte[9]).encode(),
            new byte[0]);
    return List.of(
        Target.of("spool-file", input -> replay(Files.write(file, input)), framed(records)),
        Target.of("spool-records", input -> replay(Files.write(file, framed(input))), records));
  }

  /** From a series of spool records, each followed by its data. */
  private static byte[] framed(byte[] series) throws IOException {
    List<byte[]> parts = Bytes.parts(series);
    return Bytes.of(
        out -> {
          out.writeBytes("SHKS\1");
          for (int i = 0; i + 1 < parts.size(); i += 2) {
            byte[] body = Bytes.join(parts.get(i), parts.get(i + 1));
            out.writeInt(parts.get(i).length);
            out.writeInt(parts.get(i + 1).length);
            out.writeInt(Bytes.checksum(body));
            out.write(body);
          }
        });
  }

  private static void replay(Path path) throws IOException {
    SpoolFile file = SpoolFile.open(path);
    try {
      List<StoredRecord> records = new ArrayList<>();
      long torn =
          file.replay(
              (record, data) -> records.add(new StoredRecord(record, records.size(), data)));
      Draft.of(Content.EMPTY, 1).continuedBy(records).extentsIn(0, Long.MAX_VALUE);
      if (torn > 0) {
        throw new IOException("its end is skipped");
      }
    } finally {
      file.close();
    }
  }
}
