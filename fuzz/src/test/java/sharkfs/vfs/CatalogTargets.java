package sharkfs.vfs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import sharkfs.backends.zk.VolumeFormat;
import sharkfs.fuzz.Target;
import sharkfs.vfs.admin.Pins;
import sharkfs.vfs.api.FsException;
import sharkfs.vfs.api.Mode;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Key;
import sharkfs.vfs.catalog.PageLoader;
import sharkfs.vfs.catalog.PageTargets;
import sharkfs.vfs.catalog.Row;
import sharkfs.vfs.catalog.Tree;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.config.VolumeConfig;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.inode.Directories;
import sharkfs.vfs.inode.Inode;
import sharkfs.vfs.inode.InodeNumbers;
import sharkfs.vfs.inode.Xattrs;
import sharkfs.vfs.manifest.Content;
import sharkfs.vfs.manifest.ManifestTargets;
import sharkfs.vfs.pack.PackTargets;
import sharkfs.vfs.snapshot.MaintenancePolicy;
import sharkfs.vfs.snapshot.Snapshot;

/** The catalog's rows, the volume's settings, and the files in which a node remembers them. */
public final class CatalogTargets {
  private static final Instant TIME = Instant.ofEpochSecond(1_700_000_000, 5);

  private CatalogTargets() {}

  public static List<Target> records() throws IOException {
    Inode file = new Inode(2, Mode.REGULAR | 0644, TIME);
    file.content = ManifestTargets.SEGMENT;
    Inode link = new Inode(3, Mode.SYMLINK | 0777, TIME);
    link.content = new Content.Inline(new byte[] {'a'});
    link.setField(7, new byte[] {1}, VolumeFormat.of(2));
    byte[] directory = new Inode(1, Mode.DIRECTORY | 0755, TIME).toRow();
    Encoder snapshot =
        new Encoder().u8(1).varint(1).time(TIME).u8(1).raw(PackTargets.ref(0).toBytes());
    List<Row> rows =
        List.of(
            new Row(CatalogKeys.NEXT_INODE, new byte[] {9}),
            new Row(CatalogKeys.inode(1), directory),
            new Row(CatalogKeys.name(1, Name.of("a")), new byte[] {2, 8, 3}),
            new Row(CatalogKeys.listing(1, 3), new byte[] {2, 8, 1, 'a'}),
            new Row(CatalogKeys.link(2, 1, 3), new byte[0]),
            new Row(CatalogKeys.xattr(2, "user.a".getBytes(UTF_8), 0), new byte[] {7}),
            new Row(Key.of(Snapshot.GROUP, 0, new byte[] {'s'}), snapshot.toBytes()));
    return List.of(
        Target.ofCodec(
            "inode",
            input -> Inode.decode(1, input).toRow(),
            file.toRow(),
            link.toRow(),
            directory),
        Target.of("catalog-rows", CatalogTargets::readRows, PageTargets.page(0, rows)),
        Target.ofCodec(
            "volume-settings",
            input -> VolumeConfig.decode(input).encode(),
            new VolumeConfig(1, true).encode(),
            new VolumeConfig(new VolumeFormat(2, 1, 2, 4), true).encode()),
        Target.ofCodec("policy", CatalogTargets::usePolicy, MaintenancePolicy.DEFAULT.encode()));
  }

  public static List<Target> files(Path scratch) throws IOException {
    new SavedState(new VolumeConfig(false), new byte[] {1, 2}).write(scratch);
    Path saved = scratch.resolve("last-seen");
    Target.Parser readSaved =
        input -> {
          Files.write(saved, input);
          if (SavedState.read(scratch) == null) {
            throw new IOException("it counts as none");
          }
        };
    Target.Parser readPins =
        input ->
            new Pins(null, null, Files.write(scratch.resolve("pins"), input).getParent()).paths();
    return List.of(
        Target.of("last-seen", readSaved, Files.readAllBytes(saved)),
        Target.of("pins", readPins, new byte[] {1, 2, 1, 'a', 2, 'b', 'c', 0}));
  }

  private static void readRows(byte[] page) throws IOException {
    CatalogReader records = new Tree(new PageLoader(ref -> page), PackTargets.ref(0));
    InodeNumbers.reserved(records);
    MaintenancePolicy.DEFAULT.expired(Snapshot.list(records), TIME);
    for (long number = 1; number <= 2; number++) {
      Inode inode = Inode.find(records, number);
      if (inode != null) {
        inode.attributes(number, null, false);
      }
      Directories.find(records, number, Name.of("a"));
      Directories.list(records, number, Long.MAX_VALUE, entry -> requireName(entry.name()));
      Directories.linksOf(records, number, 10);
      for (byte[] name : Xattrs.names(records, number)) {
        Xattrs.find(records, number, name);
      }
    }
  }

  /** A name goes to the kernel, and into paths. */
  private static boolean requireName(Name name) {
    try {
      return Name.of(name.bytes()).equals(name);
    } catch (FsException e) {
      throw new AssertionError("a directory lists '" + name + "'", e);
    }
  }

  private static byte[] usePolicy(byte[] input) throws IOException {
    MaintenancePolicy policy = MaintenancePolicy.decode(input);
    Stream.of(
            policy.snapshotEvery(),
            policy.keepAll(),
            policy.keepDaily(),
            policy.gcEvery(),
            policy.gcGrace())
        .forEach(time -> assertThat(TIME.minus(time).plusMillis(time.toMillis())).isEqualTo(TIME));
    return policy.encode();
  }
}
