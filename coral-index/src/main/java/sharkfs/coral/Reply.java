package sharkfs.coral;

import java.util.List;

/**
 * The answer to a {@link Request}.
 *
 * @param level that of the contacts: the one asked for, or a wider one if it had nothing to offer
 * @param refused set by a node that is both full and loaded for the key
 */
record Reply(int level, boolean refused, List<Holder> holders, List<Contact> contacts) {
  static final int MAX_HOLDERS = 4;
  static final int MAX_CONTACTS = 12;

  static Reply onward(int level, List<Contact> contacts) {
    return new Reply(level, false, List.of(), contacts);
  }
}
