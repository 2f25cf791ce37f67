package sharkfs.vfs.config;

/** What a program that has a file open here reads after another node has rewritten that file. */
public enum OpenFilesMode {
  /** {@link #FOLLOW} on a volume of format 2, and {@link #KEEP} on one of format 1. */
  DEFAULT,

  /** The bytes that the file had. */
  KEEP,

  /** The new bytes, as on a local disk. Programs, libraries and archives keep theirs. */
  FOLLOW
}
