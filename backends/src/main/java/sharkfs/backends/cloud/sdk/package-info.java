/**
 * All that refers to a cloud's SDK. It has a class loader of its own, so nothing else may name it.
 */
@NullMarked
package sharkfs.backends.cloud.sdk;

import org.jspecify.annotations.NullMarked;
