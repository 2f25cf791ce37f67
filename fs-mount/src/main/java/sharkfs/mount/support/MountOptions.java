package sharkfs.mount.support;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import sharkfs.sys.ThisProcess;

/**
 * What {@code -o} asks for.
 *
 * @param source what {@code df} and {@code findmnt} show the mount to come from
 */
public record MountOptions(
    boolean readOnly,
    boolean suid,
    boolean dev,
    boolean exec,
    boolean allowOther,
    boolean dirsync,
    String source) {
  public static final List<String> NAMES =
      List.of(
          "ro",
          "rw",
          "suid",
          "nosuid",
          "dev",
          "nodev",
          "exec",
          "noexec",
          "allow_other",
          "dirsync",
          "noatime",
          "defaults");

  /** These are meant for mount(8) or systemd, or ask for what Shark does anyway. */
  private static final Pattern IGNORED =
      Pattern.compile(
          "_netdev|nofail|(no)?auto|(no)?user|users|owner|group|async|relatime|nodiratime|(user=|comment=|[xX]-).*|");

  public static boolean isKnown(String option) {
    return NAMES.contains(option) || IGNORED.matcher(option).matches();
  }

  /** Of two options that contradict each other, the later wins. Unknown ones have no effect. */
  public static MountOptions of(List<String> options) {
    return new MountOptions(
        options.lastIndexOf("ro") > options.lastIndexOf("rw"),
        options.lastIndexOf("suid") > options.lastIndexOf("nosuid"),
        options.lastIndexOf("dev") > options.lastIndexOf("nodev"),
        options.lastIndexOf("exec") >= options.lastIndexOf("noexec"),
        options.contains("allow_other"),
        options.contains("dirsync"),
        MountTable.SUBTYPE);
  }

  public MountOptions readOnlyCopy() {
    return new MountOptions(true, suid, dev, exec, allowOther, dirsync, source);
  }

  /** {@code address} must have no comma or backslash, which FUSE's options cannot carry. */
  public MountOptions from(String address) {
    return new MountOptions(readOnly, suid, dev, exec, allowOther, dirsync, address);
  }

  /** The options for FUSE. A mount made by root is open to all, under their own permissions. */
  public List<String> forFuse() {
    List<String> options =
        new ArrayList<>(List.of("fsname=" + source, "default_permissions", "noatime"));
    options.add(suid ? "suid" : "nosuid");
    options.add(dev ? "dev" : "nodev");
    if (readOnly) {
      options.add("ro");
    }
    if (!exec) {
      options.add("noexec");
    }
    if (allowOther || ThisProcess.uid() == 0) {
      options.add("allow_other");
    }
    return options;
  }
}
