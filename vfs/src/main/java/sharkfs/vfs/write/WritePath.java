package sharkfs.vfs.write;

import sharkfs.vfs.spool.Spool;

/** What a write goes through, from the system call to the commit. */
public record WritePath(
    Spool spool,
    Drafts drafts,
    DraftCommitter committer,
    WriteBack writeBack,
    WriteGate gate,
    LostAndFound lostAndFound,
    MappedFiles mapped) {}
