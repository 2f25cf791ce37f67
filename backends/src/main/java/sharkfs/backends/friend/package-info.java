/**
 * Disk space that one lab lends to another, over the origin protocol.
 *
 * <p>A lender signs a certificate for each borrower, and the name in it picks the one directory
 * that the borrower can reach. The terms of a loan are looked up at every request, so a change or a
 * withdrawal takes effect at once. A borrower trusts a lender no more than it does a cloud.
 */
@NullMarked
package sharkfs.backends.friend;

import org.jspecify.annotations.NullMarked;
