package sharkfs.daemon.home;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.security.SecureRandom;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import sharkfs.common.DurableFiles;
import sharkfs.vfs.config.NodeIdHistory;

/** The files that a home keeps for one volume. */
public record NodeFiles(Home home, String volumeId) {
  private static final int FORMAT = 1;
  public static final long DEFAULT_CACHE_BYTES = 10L << 30;

  /**
   * What is remembered from one mount to the next.
   *
   * @param place identifies the machine, its boot and the directory for which {@code id} was drawn
   */
  public record SavedSettings(
      int format, long id, String place, @Nullable String mountPoint, long cacheBytes) {}

  public Path state() {
    return home.data().resolve("nodes").resolve(volumeId);
  }

  public Path cache() {
    return CacheLocation.of(this).directory();
  }

  public Path socket() {
    return state().resolve("control.sock");
  }

  public Path log() {
    return state().resolve("shark-0.log");
  }

  public Path pidFile() {
    return state().resolve("pid");
  }

  /** Whoever uses the spool or the cache must hold this. */
  public ProcessLock lock() throws IOException {
    DurableFiles.createDirectories(state());
    return ProcessLock.acquire(lockFile(), "the cache in " + cache());
  }

  /** Must not be called by a process that holds the lock: looking at it would release it. */
  public boolean isLocked() throws IOException {
    return Files.exists(lockFile()) && ProcessLock.isHeld(lockFile());
  }

  /** Nor must this. */
  public boolean isLockedByRelease1() throws IOException {
    return ProcessLock.isHeldByRelease1(lockFile());
  }

  /** The owner's if the volume is this home's own, and otherwise the last that was mounted. */
  public Credential credential() throws IOException {
    Credential own = owners();
    return own != null ? own : Credential.read(credentialFile());
  }

  /** False if no mount of the volume has ever succeeded here. */
  public boolean hasCredential() throws IOException {
    return Files.exists(credentialFile()) || owners() != null;
  }

  private @Nullable Credential owners() throws IOException {
    Credential own = Files.exists(home.keyFile()) ? Credential.read(home.keyFile()) : null;
    return own != null && own.volumeId().equals(volumeId) ? own : null;
  }

  @Nullable Credential keptCredential() throws IOException {
    return Files.exists(credentialFile()) ? Credential.read(credentialFile()) : null;
  }

  /** Refuses a credential that gives this volume's id to some other volume. */
  public void requireSameVolume(Credential given) throws IOException {
    if (hasCredential() && !credential().keys().isSameAs(given.keys())) {
      throw new IOException("the credential claims the id of another volume that this home knows");
    }
  }

  void keep(Credential credential) throws IOException {
    Credential kept = keptCredential();
    if (!credential.isOwners() && (kept == null || !kept.toText().equals(credential.toText()))) {
      credential.write(credentialFile());
    }
  }

  public SavedSettings savedSettings() throws IOException {
    return Files.exists(savedSettingsFile())
        ? Json.read(savedSettingsFile(), FORMAT, SavedSettings.class, "id", "place", "cache_bytes")
        : new SavedSettings(FORMAT, newId(), "", null, DEFAULT_CACHE_BYTES);
  }

  /** Records a mount. A null size keeps the one from last time. */
  public SavedSettings remember(Path mountPoint, @Nullable Long cacheBytes) throws IOException {
    SavedSettings before = savedSettings();
    String place = place();
    // Only in the same directory, since the same boot, is it sure that no copy acts under this id.
    NodeIdHistory ids = new NodeIdHistory(state());
    long id = before.place().equals(place) && !ids.isShared(before.id()) ? before.id() : newId();
    if (id != before.id() && Files.exists(savedSettingsFile())) {
      ids.retire(before.id());
    }
    SavedSettings now =
        new SavedSettings(
            FORMAT,
            id,
            place,
            mountPoint.toString(),
            cacheBytes == null ? before.cacheBytes() : cacheBytes);
    if (!now.equals(before)) {
      Json.write(savedSettingsFile(), now);
    }
    return now;
  }

  public boolean hasSpooledWrites() {
    String[] spooled = state().resolve("spool").toFile().list();
    return spooled != null && spooled.length > 0;
  }

  public @Nullable Path lastMountPoint() throws IOException {
    String last = savedSettings().mountPoint();
    return last == null ? null : Path.of(last);
  }

  private String place() throws IOException {
    StringBuilder facts = new StringBuilder(state().toRealPath().toString());
    // The device and the inode, in which a copy at the same path differs.
    facts.append(Files.readAttributes(state(), BasicFileAttributes.class).fileKey());
    for (String file :
        List.of(
            "/etc/machine-id", "/proc/sys/kernel/hostname", "/proc/sys/kernel/random/boot_id")) {
      facts.append(
          Files.isReadable(Path.of(file)) ? Files.readString(Path.of(file), ISO_8859_1) : "");
    }
    return UUID.nameUUIDFromBytes(facts.toString().getBytes(UTF_8)).toString();
  }

  private static long newId() {
    return new SecureRandom().nextLong(1, Long.MAX_VALUE);
  }

  private Path lockFile() {
    return state().resolve("lock");
  }

  private Path savedSettingsFile() {
    return state().resolve("node.json");
  }

  public Path credentialFile() {
    return state().resolve("credential");
  }
}
