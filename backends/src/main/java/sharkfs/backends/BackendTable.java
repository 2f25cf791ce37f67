package sharkfs.backends;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A volume's backends, and the redundancy that new values get. Records name a backend by its place
 * in the list, so no row is ever moved or removed.
 */
public record BackendTable(Redundancy redundancy, List<Row> rows) {
  public static final int MAX_ROWS = 255;
  private static final int FORMAT = 1;

  /** Stored by position. */
  public enum State {
    ACTIVE,
    /** It is read, but takes no new shard. */
    DRAINING,
    /** No record names it. */
    DRAINED
  }

  /** The URL holds no secret. */
  public record Row(String url, State state) {
    public boolean isDirectory() {
      return url.startsWith("file:");
    }
  }

  public BackendTable {
    rows = List.copyOf(rows);
    if (rows.size() > MAX_ROWS) {
      throw new IllegalArgumentException(
          "a volume can have " + MAX_ROWS + " backends in its lifetime");
    }
  }

  public static BackendTable of(Redundancy redundancy, List<String> urls) {
    redundancy.require(urls.size());
    return new BackendTable(
        redundancy, urls.stream().map(url -> new Row(url, State.ACTIVE)).toList());
  }

  /** The numbers of the backends that are in one of these states. */
  public List<Integer> numbers(State... states) {
    List<State> wanted = List.of(states);
    return IntStream.range(0, rows.size())
        .filter(i -> wanted.contains(rows.get(i).state()))
        .boxed()
        .toList();
  }

  /** Returns -1 if there is no such backend. */
  public int numberOf(String url) {
    return rows.stream().map(Row::url).toList().indexOf(url);
  }

  /** Gives a backend a state, adding it if it is new. */
  public BackendTable with(String url, State state) {
    List<Row> next = new ArrayList<>(rows);
    if (numberOf(url) < 0) {
      next.add(new Row(url, state));
    } else {
      next.set(numberOf(url), new Row(url, state));
    }
    return new BackendTable(redundancy, next);
  }

  public byte[] encode() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    DataOutputStream out = new DataOutputStream(bytes);
    out.writeByte(FORMAT);
    out.writeByte(redundancy.faults());
    out.writeByte(redundancy.dataShards());
    out.writeShort(rows.size());
    for (Row row : rows) {
      out.writeByte(List.of(State.values()).indexOf(row.state()));
      out.writeUTF(row.url());
    }
    return bytes.toByteArray();
  }

  public static BackendTable decode(byte[] bytes) throws IOException {
    DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes));
    try {
      if (in.readByte() != FORMAT) {
        throw new IOException("the table of backends is in a later format; upgrade Shark");
      }
      Redundancy redundancy = new Redundancy(in.readUnsignedByte(), in.readUnsignedByte());
      List<Row> rows = new ArrayList<>();
      for (int left = in.readUnsignedShort(); left > 0; left--) {
        State state = State.values()[in.readUnsignedByte()];
        rows.add(new Row(in.readUTF(), state));
      }
      return new BackendTable(redundancy, rows);
    } catch (RuntimeException | EOFException e) {
      throw new IOException("the table of backends is damaged", e);
    }
  }
}
