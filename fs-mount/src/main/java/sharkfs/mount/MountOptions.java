package sharkfs.mount;

import java.util.ArrayList;
import java.util.List;
import sharkfs.sys.ThisProcess;

/** What {@code -o} asks for. */
public record MountOptions(
    boolean readOnly, boolean suid, boolean dev, boolean exec, boolean allowOther) {
  private static final List<String> KNOWN =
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
          "noatime",
          "defaults");

  /** Of two options that contradict each other, the later wins. */
  public static MountOptions parse(List<String> options) {
    for (String option : options) {
      if (!KNOWN.contains(option)) {
        throw new IllegalArgumentException(
            "unknown mount option '" + option + "'; use " + String.join(", ", KNOWN));
      }
    }
    return new MountOptions(
        options.lastIndexOf("ro") > options.lastIndexOf("rw"),
        options.lastIndexOf("suid") > options.lastIndexOf("nosuid"),
        options.lastIndexOf("dev") > options.lastIndexOf("nodev"),
        options.lastIndexOf("exec") >= options.lastIndexOf("noexec"),
        options.contains("allow_other"));
  }

  public MountOptions readOnlyCopy() {
    return new MountOptions(true, suid, dev, exec, allowOther);
  }

  /** The options for FUSE. A mount made by root is open to all, under their own permissions. */
  public List<String> forFuse() {
    List<String> options = new ArrayList<>(List.of("default_permissions", "noatime"));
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
