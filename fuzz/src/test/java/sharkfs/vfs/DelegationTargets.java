package sharkfs.vfs;

import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import sharkfs.fuzz.Target;
import sharkfs.vfs.api.Name;
import sharkfs.vfs.api.NewFile;
import sharkfs.vfs.api.RenameMode;
import sharkfs.vfs.callback.Delegation;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.delegation.Change;
import sharkfs.vfs.delegation.ChangeCodec;
import sharkfs.vfs.inode.CatalogKeys;
import sharkfs.vfs.spool.AttributePatch;

/** Delegations, and the changes that are deferred under them. */
public final class DelegationTargets {
  private DelegationTargets() {}

  public static List<Target> all() throws IOException {
    Name name = Name.of("name");
    Change.Entry entry = new Change.Entry(1, name, 2, 3);
    byte[][] changes =
        Stream.of(
                new Change.Create(1, name, 2, new NewFile(0100644, 7, 8), 3),
                new Change.Link(2, 1, name),
                new Change.Remove(entry, true),
                new Change.Rename(entry, entry, RenameMode.EXCHANGE),
                new Change.SetAttributes(2, 3, AttributePatch.modified(Instant.EPOCH)),
                new Change.SetXattr(2, name.bytes(), new byte[4]))
            .map(ChangeCodec::encode)
            .toArray(byte[][]::new);
    return List.of(
        Target.ofCodec("change", input -> ChangeCodec.encode(ChangeCodec.decode(input)), changes),
        Target.ofCodec("delegation", DelegationTargets::recode, rowOf(new Delegation(1, 7, -5))));
  }

  private static byte[] recode(byte[] row) throws IOException {
    Transaction catalog = new Transaction(CatalogReader.NONE);
    catalog.put(CatalogKeys.delegation(1), row);
    return rowOf(Delegation.find(catalog, 1));
  }

  private static byte[] rowOf(Delegation delegation) throws IOException {
    Transaction catalog = new Transaction(CatalogReader.NONE);
    delegation.save(catalog);
    return catalog.get(CatalogKeys.delegation(1));
  }
}
