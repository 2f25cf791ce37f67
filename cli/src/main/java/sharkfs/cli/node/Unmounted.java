package sharkfs.cli.node;

import com.google.gson.JsonElement;
import java.io.IOException;
import sharkfs.cache.BlockCache;
import sharkfs.cli.control.Listener;
import sharkfs.cli.control.Order;
import sharkfs.cli.control.Verb;
import sharkfs.cli.home.Json;
import sharkfs.cli.home.NodeFiles;
import sharkfs.cli.home.ProcessLock;
import sharkfs.vfs.spool.Spool;

/** Carries out an order in the command's own process, for a volume that has no daemon. */
public final class Unmounted {
  private Unmounted() {}

  public static JsonElement perform(NodeFiles files, Order order, Listener listener)
      throws IOException {
    try (ProcessLock lock = files.lock()) {
      NodeFiles.Memo memo = files.memo();
      if (order.verb() == Verb.CACHE_LS) {
        try (OpenNode node =
            new OpenNode(
                files,
                files.credential(),
                new OpenNode.Use(memo, Spool.MAX_LIMIT, true, false, null))) {
          return Json.COMPACT.toJsonTree(
              new CacheOrders(files, node.blocks, listener).perform(order, node.volume.cache()));
        }
      }
      try (BlockCache blocks = OpenNode.openCache(files, memo, files.credential())) {
        return Json.COMPACT.toJsonTree(
            new CacheOrders(files, blocks, listener).perform(order.verb()));
      }
    }
  }
}
