package sharkfs.cli.control;

/** A request to a daemon. The path starts at the volume's root. */
public record Order(Verb verb, String path) {}
