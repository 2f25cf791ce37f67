package sharkfs.coral;

/** A node that says that it has what a key names or, unless complete, that it is getting it. */
public record Holder(Contact contact, boolean complete) {}
