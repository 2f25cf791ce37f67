/** All that refers to a cloud's SDK. None of it is loaded until a cloud is used. */
@NullMarked
package sharkfs.backends.cloud.sdk;

import org.jspecify.annotations.NullMarked;
