package sharkfs.vfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import sharkfs.vfs.spool.AttributePatch;

/** A model of the kernel's page cache, over a file that another node writes too. */
class CachedPagesTest {
  private static final int MAX_PAGES = 5;

  /** Only this node writes even stripes, and only the other one odd stripes. */
  private static final class Model {
    final Random random;
    final int pageSize;
    final int stripe;
    final CachedPages tracker;
    final Map<Integer, byte[]> pages = new TreeMap<>();
    final Set<Integer> dirty = new HashSet<>();

    /** What the file would hold if both nodes were one. */
    final byte[] expected;

    byte[] file;
    long version;
    long requests;
    int kernelSize;
    boolean mayCopy = true;
    boolean collected;

    Model(long seed, int pageSize, int stripe, int size) {
      random = new Random(seed);
      this.pageSize = pageSize;
      this.stripe = stripe;
      expected = new byte[MAX_PAGES * pageSize];
      file = new byte[size];
      kernelSize = size;
      tracker = new CachedPages(state());
    }

    FileState state() {
      byte[] bytes = file;
      long itsVersion = version;
      return new FileState(
          version,
          bytes.length,
          (offset, out) -> {
            if (collected && itsVersion != version) {
              throw new IOException("collected");
            }
            out.put(bytes, (int) offset, out.remaining());
          });
    }

    FileState record(Drafts.Step step) {
      file = Arrays.copyOf(file, (int) step.size());
      if (step.data().hasRemaining()) {
        step.data().duplicate().get(file, (int) step.from(), step.data().remaining());
      } else if (step.from() < file.length) {
        Arrays.fill(file, (int) step.from(), (int) Math.min(step.to(), file.length), (byte) 0);
      }
      version++;
      return state();
    }

    Drafts.Step writing(int offset, byte[] bytes) {
      return Drafts.Step.write(offset, ByteBuffer.wrap(bytes), file.length, AttributePatch.NONE);
    }

    void writeElsewhere(int offset, byte[] bytes) {
      record(writing(offset, bytes));
      System.arraycopy(bytes, 0, expected, offset, bytes.length);
    }

    byte[] fault(int index) {
      if (!pages.containsKey(index)) {
        int from = index * pageSize;
        tracker.fill(requests++, from, from + pageSize, state());
        pages.put(
            index, Arrays.copyOfRange(Arrays.copyOf(file, expected.length), from, from + pageSize));
      }
      return pages.get(index);
    }

    void store(int offset, byte[] bytes) {
      for (int at = offset; at < Math.min(kernelSize, offset + bytes.length); at++) {
        fault(at / pageSize)[at % pageSize] = expected[at] = bytes[at - offset];
        dirty.add(at / pageSize);
      }
    }

    void writeBack(int index) throws IOException {
      int length = Math.min(pageSize, kernelSize - index * pageSize);
      if (dirty.remove(index) && length > 0) {
        Drafts.Step step = writing(index * pageSize, Arrays.copyOf(pages.get(index), length));
        if (random.nextInt(4) == 0) {
          assertThatThrownBy(() -> tracker.writeBack(step, state(), mayCopy, Model::fail))
              .isInstanceOf(IOException.class);
        }
        tracker.writeBack(step, state(), mayCopy, this::record);
      }
    }

    static FileState fail(Drafts.Step step) throws IOException {
      throw new IOException("an outage");
    }

    void evict(int index) throws IOException {
      writeBack(index);
      pages.remove(index);
    }

    void evictAll() throws IOException {
      for (int index : List.copyOf(pages.keySet())) {
        evict(index);
      }
    }

    /** Programs go on while the kernel works through the pages. */
    void drop() throws IOException {
      CachedPages.Drop drop = tracker.beginDrop(state());
      for (int index : List.copyOf(pages.keySet())) {
        evict(index);
        if (random.nextBoolean()) {
          fault(index);
          writeElsewhere(place(1), value());
        }
      }
      tracker.endDrop(drop, random.nextBoolean());
    }

    void zeroPages(int from, int to) {
      for (int at = from; at < to; at++) {
        pages.getOrDefault(at / pageSize, new byte[pageSize])[at % pageSize] = 0;
      }
    }

    /** With {@code overtaken}, a page is dropped and read again before the request is served. */
    void write(int offset, byte[] bytes, boolean overtaken) throws IOException {
      zeroPages(kernelSize, offset);
      for (int at = offset; at < offset + bytes.length; at++) {
        boolean whole = at % pageSize == 0 && at + pageSize <= offset + bytes.length;
        if (whole) {
          pages.putIfAbsent(at / pageSize, new byte[pageSize]);
        }
        pages.getOrDefault(at / pageSize, new byte[pageSize])[at % pageSize] =
            expected[at] = bytes[at - offset];
      }
      long request = requests++;
      if (overtaken && offset <= kernelSize) {
        evict(offset / pageSize);
        fault(offset / pageSize);
      }
      boolean wrong =
          tracker.change(
              WriteOrigin.cached(request, offset), writing(offset, bytes), state(), this::record);
      kernelSize = Math.max(kernelSize, offset + bytes.length);
      if (wrong) {
        dirty.addAll(pages.keySet());
        evictAll();
      }
    }

    void appendUncached() throws IOException {
      int end = file.length;
      if (end == kernelSize && end < expected.length && end / stripe % 2 == 0) {
        expected[end] = 9;
        tracker.change(
            WriteOrigin.uncached(end), writing(end, new byte[] {9}), state(), this::record);
        kernelSize++;
        evict(end / pageSize);
      }
    }

    void truncate(int size) throws IOException {
      Drafts.Step step = Drafts.Step.resize(file.length, size, AttributePatch.NONE);
      tracker.change(WriteOrigin.resize(size), step, state(), this::record);
      Arrays.fill(expected, size, expected.length, (byte) 0);
      zeroPages(Math.min(size, kernelSize), expected.length);
      kernelSize = size;
      evictAll();
    }

    void stat() throws IOException {
      tracker.noteSize(file.length);
      if (kernelSize != file.length) {
        kernelSize = file.length;
        evictAll();
      }
    }

    /** The start of one of a node's stripes. */
    int place(int node) {
      return stripe * (2 * random.nextInt(expected.length / stripe / 2) + node);
    }

    /** Values repeat, so that bytes often return to what they were. */
    byte[] value() {
      byte[] bytes = new byte[1 + random.nextInt(stripe)];
      Arrays.fill(bytes, (byte) random.nextInt(3));
      return bytes;
    }

    void step() throws IOException {
      switch (random.nextInt(16)) {
        case 0, 1, 2 -> writeElsewhere(place(1), value());
        case 3, 4, 5, 6 -> store(place(0), value());
        case 7, 8 -> write(place(0), value(), random.nextInt(3) == 0);
        case 9, 10 -> writeBack(random.nextInt(MAX_PAGES));
        case 11 -> evict(random.nextInt(MAX_PAGES));
        case 12 -> drop();
        case 13 -> stat();
        case 14 -> appendUncached();
        default -> {
          if (random.nextInt(3) == 0) {
            truncate(random.nextInt(expected.length));
          }
        }
      }
    }

    void check() throws IOException {
      evictAll();
      assertThat(Arrays.copyOf(file, expected.length)).isEqualTo(expected);
    }
  }

  @Property(tries = 1500, seed = "1")
  void everyByteThatEitherNodeWritesSurvives(@ForAll("seeds") long seed) throws IOException {
    Random sizes = new Random(seed);
    int pageSize = sizes.nextInt(50) == 0 ? 8192 : 16;
    Model model =
        new Model(seed, pageSize, 1 + sizes.nextInt(2 * pageSize), sizes.nextInt(4 * pageSize));
    for (int step = 0; step < 80; step++) {
      model.step();
    }
    model.check();
  }

  @Provide
  Arbitrary<Long> seeds() {
    return Arbitraries.randomValue(Random::nextLong);
  }

  @Test
  void aLoneWriterNeedsNoTwins() throws IOException {
    Model model = new Model(1, 16, 3, 40);
    for (int step = 0; step < 200; step++) {
      model.store(model.place(0), model.value());
      model.write(model.place(1), model.value(), false);
      model.evict(step % MAX_PAGES);
      if (step % 20 == 0) {
        model.truncate(step % 70);
      }
      assertThat(model.tracker.twins.memory()).isZero();
      assertThat(model.tracker.isStale(model.state())).isFalse();
    }
    model.check();
  }

  @Test
  void aDropFreesTheTwins() throws IOException {
    Model model = bothChangedOnePage();
    model.writeBack(0);
    assertThat(model.tracker.isStale(model.state())).isTrue();

    CachedPages.Drop drop = model.tracker.beginDrop(model.state());
    model.evictAll();
    model.tracker.endDrop(drop, true);

    assertThat(model.tracker.twins.memory()).isZero();
    assertThat(model.tracker.isStale(model.state())).isFalse();
  }

  @Test
  void aWriteBackThatADropOvertakesStillHasItsTwin() throws IOException {
    Model model = bothChangedOnePage();
    model.tracker.endDrop(model.tracker.beginDrop(model.state()), false);
    model.check();
  }

  @Test
  void aChangeDuringADropLeavesThePagesStale() {
    Model model = bothChangedOnePage();
    CachedPages.Drop drop = model.tracker.beginDrop(model.state());
    model.writeElsewhere(2, new byte[] {3});
    model.fault(1);
    model.tracker.endDrop(drop, true);

    assertThat(model.tracker.isStale(model.state())).isTrue();
  }

  @Test
  void anAppendThatTheKernelMisplacesIsNotWrittenBack() throws IOException {
    Model model = new Model(1, 16, 1, 4);
    model.store(0, new byte[] {1});
    model.writeElsewhere(4, new byte[] {2, 2});
    model.pages.get(0)[4] = model.expected[6] = 3;

    assertThat(
            model.tracker.change(
                WriteOrigin.cached(9, 4),
                model.writing(6, new byte[] {3}),
                model.state(),
                model::record))
        .isTrue();

    model.kernelSize = 7;
    model.check();
  }

  @Test
  void aPageWhoseTwinWasCollectedIsRefused() {
    Model model = bothChangedOnePage();
    model.collected = true;
    assertRefused(model, 0);
  }

  @Test
  void aPageWhoseTwinWasGivenUpIsRefusedUntilItIsReadAgain() throws IOException {
    Model model = bothChangedOnePage();
    model.tracker.twins.giveUp();
    assertRefused(model, 0);

    model.pages.clear();
    model.store(0, new byte[] {1});
    model.check();
  }

  @Test
  void withNoRoomForACopyAPageIsWrittenBackOnce() throws IOException {
    Model model = bothChangedOnePage();
    model.mayCopy = false;
    model.writeBack(0);
    model.store(0, new byte[] {0});
    assertRefused(model, 1);
  }

  private static Model bothChangedOnePage() {
    Model model = new Model(1, 16, 1, 16);
    model.store(0, new byte[] {1});
    model.writeElsewhere(1, new byte[] {2});
    return model;
  }

  private static void assertRefused(Model model, int firstByte) {
    assertThatThrownBy(() -> model.writeBack(0)).hasMessageContaining("cannot tell what");
    assertThat(model.file).startsWith((byte) firstByte, (byte) 2);
  }
}
