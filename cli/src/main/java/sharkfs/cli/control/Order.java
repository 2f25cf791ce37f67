package sharkfs.cli.control;

import org.jspecify.annotations.Nullable;

/**
 * A request to a daemon.
 *
 * @param path starts at the volume's root
 * @param source for an import
 * @param delete for an import
 */
public record Order(Verb verb, String path, @Nullable String source, boolean delete) {}
