/**
 * Bundles sealed chunks into packs, and finds them again.
 *
 * <p>A {@link sharkfs.vfs.pack.ChunkRef} may be committed only after its writer's {@code finish}
 * has returned. Reading needs the reference and the pack's record, and no index.
 */
@NullMarked
package sharkfs.vfs.pack;

import org.jspecify.annotations.NullMarked;
