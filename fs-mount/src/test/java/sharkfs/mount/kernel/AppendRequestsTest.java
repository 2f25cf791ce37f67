package sharkfs.mount.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static sharkfs.mount.kernel.FakeKernel.O_APPEND;
import static sharkfs.mount.kernel.FakeKernel.O_RDWR;
import static sharkfs.mount.kernel.FakeKernel.O_WRONLY;
import static sharkfs.mount.kernel.FakeKernel.WRITE;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import sharkfs.mount.kernel.FakeKernel.Answer;
import sharkfs.mount.kernel.FakeKernel.Linux;
import sharkfs.mount.kernel.FakeKernel.OpenFile;

/** Appends as old and new kernels send them, from two nodes. */
class AppendRequestsTest extends FakeKernelTestBase {
  private static final int FROM_PAGES = 1;

  @ParameterizedTest
  @CsvSource({"V5_1, false", "V5_15, false", "V6_1, false", "V6_6, true"})
  void aFileThatCanBeMappedIsDirectOnlyIfTheKernelAllowsBoth(Linux linux, boolean allowed)
      throws IOException {
    FakeKernel kernel = mount(linux).kernel();

    assertThat(kernel.create("log", O_RDWR | O_APPEND).direct()).isEqualTo(allowed);
    assertThat(kernel.open("log", O_RDWR | O_APPEND).direct()).isEqualTo(allowed);
    assertThat(kernel.open("log", O_WRONLY | O_APPEND).direct()).isTrue();
    assertThat(kernel.open("log", O_RDWR).direct()).isFalse();
    assertThat(kernel.open("log", O_WRONLY).direct()).isFalse();
    assertThat(kernel.create("streamed", O_WRONLY).direct()).isEqualTo(allowed);
  }

  /** An old kernel splits at the end of a page, and a new one after 256 buffers. */
  @ParameterizedTest
  @CsvSource({"V5_15, 6", "V6_6, 256"})
  void anotherNodeWaitsForTheRestOfASplitAppend(Linux linux, int firstBytes) throws Exception {
    Mount one = mount(linux);
    Mount two = mount(linux);
    OpenFile mine = one.kernel().create("log", O_RDWR | O_APPEND);
    two.volume().sync();
    OpenFile theirs = two.kernel().open("log", O_RDWR | O_APPEND);
    // It stands for the caller, and does not finish a write for as long as it runs.
    Process caller = new ProcessBuilder("sleep", "600").start();
    CompletableFuture<Answer> competing;
    try {
      one.kernel().write(mine, (int) caller.pid(), 0, bytes("a".repeat(firstBytes)));
      competing = two.kernel().postWrite(theirs, 0, 0, bytes("RIVAL"));
      Thread.sleep(400);
      one.kernel().write(mine, (int) caller.pid(), firstBytes, bytes("rest"));
    } finally {
      caller.destroy();
    }
    competing.join().ok();

    assertThat(two.kernel().read(theirs.kernelId(), 0, 4096))
        .asString(UTF_8)
        .isEqualTo("a".repeat(firstBytes) + "restRIVAL");
  }

  @Test
  void pagesThatAnAppendFilledAtTheWrongPlaceAreDropped() throws IOException {
    Mount mount = mount(Linux.V5_15);
    FakeKernel kernel = mount.kernel();
    OpenFile file = kernel.create("log", O_RDWR | O_APPEND);
    kernel.write(file, 0, 0, bytes("first"));
    mount.volume().sync();
    assertThat(kernel.dropped).doesNotContain(file.kernelId());

    kernel.write(file, 0, 0, bytes("second"));
    mount.volume().sync();

    assertThat(kernel.dropped).contains(file.kernelId());
    assertThat(kernel.read(file.kernelId(), 0, 100)).asString(UTF_8).isEqualTo("firstsecond");
  }

  @Test
  void mappedPagesAreWrittenInPlace() throws IOException {
    FakeKernel kernel = mount(Linux.V5_15).kernel();
    OpenFile file = kernel.create("log", O_RDWR | O_APPEND);
    kernel.write(file, 0, 0, bytes("lower"));

    kernel
        .ask(
            WRITE,
            file.kernelId(),
            file.handle(),
            0L,
            2,
            FROM_PAGES,
            0L,
            file.flags(),
            0,
            bytes("UP"))
        .ok();

    assertThat(kernel.read(file.kernelId(), 0, 100)).asString(UTF_8).isEqualTo("UPwer");
  }

  private static byte[] bytes(String text) {
    return text.getBytes(UTF_8);
  }
}
