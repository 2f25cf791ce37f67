package sharkfs.cache;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import sharkfs.chunker.Token;

/** A pair of append-only files: chunks end to end, and a list that says which lies where. */
final class Slab {
  private static final Pattern NAME = Pattern.compile("([0-9]{9})\\.(data|list)");

  /** The most entries that one look at the list reads. */
  private static final int MAX_RUN = 256;

  private final Path directory;
  private final int id;
  private final FileChannel data;
  private final FileChannel list;
  private final List<Object> fileKeys;
  private long dataBytes;
  private volatile int entries;

  Slab(Path directory, int id) throws IOException {
    this.directory = directory;
    this.id = id;
    data = FileChannel.open(file("data"), CREATE, READ, WRITE);
    try {
      list = FileChannel.open(file("list"), CREATE, READ, WRITE);
    } catch (IOException e) {
      data.close();
      throw e;
    }
    fileKeys = fileKeys();
    dataBytes = data.size();
    entries = (int) (list.size() / ListEntry.BYTES);
  }

  /** The ids of the slabs in a directory, oldest first. */
  static Set<Integer> idsIn(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files
          .map(file -> NAME.matcher(file.getFileName().toString()))
          .filter(Matcher::matches)
          .map(name -> Integer.valueOf(name.group(1)))
          .collect(Collectors.toCollection(TreeSet::new));
    }
  }

  /** Whether both of a slab's files are there. */
  static boolean isWhole(Path directory, int id) {
    return Files.exists(file(directory, id, "data")) && Files.exists(file(directory, id, "list"));
  }

  /** Whether its files have been deleted or replaced, so that only being open keeps their space. */
  boolean isUnlinked() {
    return fileKeys.isEmpty() || !fileKeys.equals(fileKeys());
  }

  private List<Object> fileKeys() {
    try {
      return List.of(
          Files.getAttribute(file("data"), "fileKey"), Files.getAttribute(file("list"), "fileKey"));
    } catch (IOException e) {
      return List.of();
    }
  }

  int id() {
    return id;
  }

  int entryCount() {
    return entries;
  }

  long diskBytes() {
    return dataBytes + (long) entries * ListEntry.BYTES;
  }

  /**
   * Whether the list ends within the data. After a power cut it may not, and a chunk that was
   * appended would then lie where an entry names another.
   */
  boolean isSafeToAppendTo() {
    try {
      ListEntry last = entry(entries - 1);
      return last == null ? entries == 0 : (long) last.offset() + last.length() <= dataBytes;
    } catch (IOException e) {
      return false;
    }
  }

  long listChangedNanos() throws IOException {
    return Files.getLastModifiedTime(file("list")).to(TimeUnit.NANOSECONDS);
  }

  /**
   * With one write to each file. Chunks on the heap are copied to {@code staging}, which must have
   * room for them.
   */
  List<Slot> append(List<VerifiedChunk> chunks, int pin, ByteBuffer staging) throws IOException {
    List<Slot> slots = new ArrayList<>(chunks.size());
    ByteBuffer listed = ByteBuffer.allocate(chunks.size() * ListEntry.BYTES);
    ByteBuffer[] parts = new ByteBuffer[chunks.size()];
    long end = dataBytes;
    staging.clear();
    for (VerifiedChunk chunk : chunks) {
      ByteBuffer bytes = chunk.bytes().duplicate();
      if (!bytes.isDirect()) {
        int start = staging.position();
        bytes = staging.put(bytes).slice(start, chunk.length());
      }
      parts[slots.size()] = bytes;
      Slot slot = new Slot(id, entries + slots.size(), chunk.length(), pin);
      slots.add(slot);
      new ListEntry(chunk.token(), slot, (int) end, chunk.checksum()).write(listed);
      end += chunk.length();
    }
    data.position(dataBytes);
    for (long left = end - dataBytes; left > 0; ) {
      left -= data.write(parts);
    }
    writeList(listed.flip(), entries);
    dataBytes = end;
    entries = slots.get(slots.size() - 1).ordinal() + 1;
    return slots;
  }

  void rewrite(ListEntry entry) throws IOException {
    ByteBuffer listed = ByteBuffer.allocate(ListEntry.BYTES);
    entry.write(listed);
    writeList(listed.flip(), entry.slot().ordinal());
  }

  void erase(Slot slot) throws IOException {
    writeList(ByteBuffer.allocate(ListEntry.BYTES), slot.ordinal());
  }

  /** Fills a buffer whose position is zero with unchecked bytes, from the start of a chunk on. */
  void read(ListEntry first, ByteBuffer out) throws IOException {
    fill(data, out, first.offset());
    if (out.hasRemaining()) {
      throw new EOFException(file("data") + " was cut short");
    }
  }

  /** Null unless the entry is intact. */
  @Nullable ListEntry entry(int ordinal) throws IOException {
    ByteBuffer in = readList(ordinal, 1);
    return in.hasRemaining() ? ListEntry.read(in, id, ordinal) : null;
  }

  /** The entries from {@code ordinal} on, while they have these tokens and lie end to end. */
  List<ListEntry> run(int ordinal, List<Token> tokens) throws IOException {
    ByteBuffer in = readList(ordinal, Math.min(MAX_RUN, tokens.size()));
    List<ListEntry> run = new ArrayList<>();
    long end = 0;
    while (in.hasRemaining()) {
      ListEntry entry = ListEntry.read(in, id, ordinal + run.size());
      if (entry == null
          || !entry.token().equals(tokens.get(run.size()))
          || (!run.isEmpty() && entry.offset() != end)) {
        break;
      }
      run.add(entry);
      end = (long) entry.offset() + entry.length();
    }
    return run;
  }

  /** The list's intact entries. */
  List<ListEntry> entries() throws IOException {
    ByteBuffer in = readList(0, entries);
    List<ListEntry> intact = new ArrayList<>();
    for (int ordinal = 0; in.hasRemaining(); ordinal++) {
      ListEntry entry = ListEntry.read(in, id, ordinal);
      if (entry != null) {
        intact.add(entry);
      }
    }
    return intact;
  }

  void close() throws IOException {
    try (list) {
      data.close();
    }
  }

  void delete() throws IOException {
    close();
    Files.deleteIfExists(file("list"));
    Files.deleteIfExists(file("data"));
  }

  private Path file(String extension) {
    return file(directory, id, extension);
  }

  private static Path file(Path directory, int id, String extension) {
    return directory.resolve(String.format(Locale.ROOT, "%09d.%s", id, extension));
  }

  /** Gives fewer entries where the list ends, and zeros for those that the file has lost. */
  private ByteBuffer readList(int ordinal, int count) throws IOException {
    int present = ordinal < 0 ? 0 : Math.max(0, Math.min(count, entries - ordinal));
    ByteBuffer in = ByteBuffer.allocate(present * ListEntry.BYTES);
    fill(list, in, (long) ordinal * ListEntry.BYTES);
    return in.clear();
  }

  private void writeList(ByteBuffer bytes, int ordinal) throws IOException {
    while (bytes.hasRemaining()) {
      list.write(bytes, (long) ordinal * ListEntry.BYTES + bytes.position());
    }
  }

  private static void fill(FileChannel file, ByteBuffer bytes, long at) throws IOException {
    for (int count = 0; count >= 0 && bytes.hasRemaining(); ) {
      count = file.read(bytes, at + bytes.position());
    }
  }
}
