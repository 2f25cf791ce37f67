package sharkfs.vfs.callback;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import sharkfs.fuzz.Target;
import sharkfs.vfs.catalog.CatalogReader;
import sharkfs.vfs.catalog.Transaction;
import sharkfs.vfs.codec.Decoder;
import sharkfs.vfs.codec.Encoder;
import sharkfs.vfs.journal.Journal;

/** Interests, callbacks and marks. */
public final class CallbackTargets {
  private CallbackTargets() {}

  public static List<Target> all() throws IOException {
    Callback callback =
        new Callback(7, new Journal.Place(3, 9), List.of(new Callback.Target(12, Callback.NAMES)));
    return List.of(
        Target.ofCodec(
            "interest",
            input -> encode(RangeSet.decode(new Decoder("an interest", input))),
            encode(RangeSet.EMPTY.with(1, 5).with(4098, 8194))),
        Target.ofText("callback", CallbackTargets::readCallback, callback.toName()),
        Target.ofCodec("mark", CallbackTargets::recodeMark, rowOf(new Mark(5, 7, Callback.NAMES))));
  }

  private static byte[] encode(RangeSet interest) {
    Encoder out = new Encoder();
    interest.encode(out);
    return out.toBytes();
  }

  private static void readCallback(String name) throws IOException {
    Callback callback = Callback.ofName(name).orElseThrow(() -> new IOException("it is ignored"));
    assertThat(Callback.ofName(callback.toName())).contains(callback);
  }

  private static byte[] recodeMark(byte[] row) throws IOException {
    Transaction catalog = new Transaction(CatalogReader.NONE);
    catalog.put(Mark.keyOf(1), row);
    return rowOf(Mark.find(catalog, 1));
  }

  private static byte[] rowOf(Mark mark) throws IOException {
    Transaction catalog = new Transaction(CatalogReader.NONE);
    mark.save(catalog, 1);
    return catalog.get(Mark.keyOf(1));
  }
}
