package sharkfs.backends.cloud.sdk;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Flow;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.Backend;
import sharkfs.backends.Faults;
import sharkfs.backends.cloud.CloudFault;

/**
 * Sends the SDKs' requests. Their own clients would read an endless listing or error into memory,
 * and wait for ever on a reply that trickles. Here each reply is bounded in size and in time.
 */
final class Http {
  private static final int MAX_LISTING = 4 << 20;
  private static final int MAX_ERROR = 64 << 10;
  private static final Pattern RANGE = Pattern.compile("bytes=([0-9]{1,9})-([0-9]{1,9})");

  /** The JDK sets these itself, to the values that were signed. */
  private static final Set<String> AUTOMATIC =
      Set.of("host", "content-length", "expect", "connection");

  static {
    // The JDK's client has no other way to be told. At its usual 16 KiB, it spends most of its time
    // on handing buffers from thread to thread.
    System.setProperty("jdk.httpclient.bufsize", Integer.toString(256 << 10));
  }

  private static final HttpClient CLIENT =
      HttpClient.newBuilder()
          .version(HttpClient.Version.HTTP_1_1)
          .connectTimeout(Duration.ofSeconds(10))
          .build();

  private final Duration patience;

  Http(Duration patience) {
    this.patience = patience;
  }

  /** The body is as long as the Content-Length header says. */
  HttpResponse<byte[]> send(
      String method, URI uri, Map<String, List<String>> headers, Supplier<InputStream> body)
      throws CloudFault {
    HttpRequest.Builder request = HttpRequest.newBuilder(uri);
    long sending = 0;
    int asking = 0;
    for (Map.Entry<String, List<String>> header : headers.entrySet()) {
      String name = header.getKey().toLowerCase(Locale.ROOT);
      Matcher range = RANGE.matcher(header.getValue().get(0));
      if (name.equals("content-length")) {
        sending = Long.parseLong(header.getValue().get(0));
      } else if (name.endsWith("range") && range.matches()) {
        asking = Integer.parseInt(range.group(2)) - Integer.parseInt(range.group(1)) + 1;
      }
      if (!AUTOMATIC.contains(name)) {
        header.getValue().forEach(value -> request.header(name, value));
      }
    }
    request.method(
        method,
        sending == 0
            ? HttpRequest.BodyPublishers.noBody()
            : HttpRequest.BodyPublishers.fromPublisher(
                HttpRequest.BodyPublishers.ofInputStream(body), sending));
    return await(request.build(), asking, Backend.timeLimit(patience, sending + asking));
  }

  /** Reads a buffer without copying it or moving its position. */
  static InputStream streamOf(ByteBuffer buffer) {
    ByteBuffer rest = buffer.duplicate();
    return new InputStream() {
      @Override
      public int read() {
        return rest.hasRemaining() ? rest.get() & 0xff : -1;
      }

      @Override
      public int read(byte[] into, int offset, int length) {
        int count = Math.min(length, rest.remaining());
        rest.get(into, offset, count);
        return count == 0 && length > 0 ? -1 : count;
      }
    };
  }

  private static HttpResponse<byte[]> await(HttpRequest request, int asking, Duration limit)
      throws CloudFault {
    Bounded body = new Bounded(asking, asking > 0 ? Math.max(asking, MAX_ERROR) : MAX_LISTING);
    Future<HttpResponse<byte[]>> reply = CLIENT.sendAsync(request, info -> body);
    try {
      return reply.get(limit.toNanos(), TimeUnit.NANOSECONDS);
    } catch (TimeoutException | InterruptedException e) {
      reply.cancel(true);
      throw new CloudFault(CloudFault.Remedy.NONE, "no answer in " + limit.toSeconds() + " s");
    } catch (ExecutionException e) {
      Throwable cause = requireNonNull(e.getCause());
      String server = request.uri().getRawAuthority();
      if (body.overflowed) {
        throw new CloudFault(CloudFault.Remedy.NONE, "the answer is too long");
      } else if (cause instanceof ConnectException
          || cause instanceof java.net.http.HttpConnectTimeoutException) {
        throw new CloudFault(CloudFault.Remedy.NONE, "cannot reach " + server);
      } else if (cause instanceof javax.net.ssl.SSLHandshakeException) {
        throw new CloudFault(
            CloudFault.Remedy.WAIT, "TLS with " + server + " failed: " + Faults.describe(cause));
      }
      throw new CloudFault(CloudFault.Remedy.WAIT, "the connection to " + server + " was cut off");
    }
  }

  /** Collects a body, and hangs up if there is too much of it. */
  private static final class Bounded implements HttpResponse.BodySubscriber<byte[]> {
    private final CompletableFuture<byte[]> whole = new CompletableFuture<>();
    private final int max;
    private ByteBuffer bytes;
    private Flow.@Nullable Subscription subscription;
    private volatile boolean overflowed;

    Bounded(int expected, int max) {
      this.max = max;
      bytes = ByteBuffer.allocate(expected);
    }

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      this.subscription = subscription;
      subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(List<ByteBuffer> parts) {
      for (ByteBuffer part : parts) {
        int needed = bytes.position() + part.remaining();
        if (overflowed || needed > max) {
          overflowed = true;
          whole.completeExceptionally(new IOException("too long"));
          requireNonNull(subscription).cancel();
          return;
        } else if (needed > bytes.capacity()) {
          bytes = ByteBuffer.allocate(Math.min(max, 2 * needed)).put(bytes.flip());
        }
        bytes.put(part);
      }
    }

    @Override
    public void onError(Throwable fault) {
      whole.completeExceptionally(fault);
    }

    @Override
    public void onComplete() {
      whole.complete(
          bytes.hasRemaining() ? Arrays.copyOf(bytes.array(), bytes.position()) : bytes.array());
    }

    @Override
    public CompletionStage<byte[]> getBody() {
      return whole;
    }
  }
}
