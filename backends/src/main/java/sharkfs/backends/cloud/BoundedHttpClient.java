package sharkfs.backends.cloud;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.URI;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.SSLHandshakeException;
import org.apache.hc.client5.http.ConnectTimeoutException;
import org.apache.hc.client5.http.classic.methods.HttpUriRequestBase;
import org.apache.hc.client5.http.config.ConnectionConfig;
import org.apache.hc.client5.http.config.RequestConfig;
import org.apache.hc.client5.http.impl.auth.BasicScheme;
import org.apache.hc.client5.http.impl.classic.CloseableHttpClient;
import org.apache.hc.client5.http.impl.classic.HttpClients;
import org.apache.hc.client5.http.impl.io.ManagedHttpClientConnectionFactory;
import org.apache.hc.client5.http.impl.io.PoolingHttpClientConnectionManagerBuilder;
import org.apache.hc.client5.http.impl.routing.DefaultRoutePlanner;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.apache.hc.client5.http.ssl.DefaultClientTlsStrategy;
import org.apache.hc.client5.http.ssl.HostnameVerificationPolicy;
import org.apache.hc.client5.http.ssl.TlsSocketStrategy;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.HttpHost;
import org.apache.hc.core5.http.MessageConstraintException;
import org.apache.hc.core5.http.config.Http1Config;
import org.apache.hc.core5.http.io.entity.EntityTemplate;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.apache.hc.core5.util.TimeValue;
import org.apache.hc.core5.util.Timeout;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import sharkfs.common.ErrorMessages;
import sharkfs.common.Threads;

/**
 * Sends the SDKs' requests. Their own clients would read an endless listing or error into memory,
 * and wait for ever on a reply that trickles. Here each reply is bounded in size and in time.
 *
 * <p>A request runs on its caller's thread. The JDK's client passes each between three.
 */
final class BoundedHttpClient {
  private static final int MAX_LISTING = 4 << 20;
  private static final int MAX_ERROR = 64 << 10;
  private static final int MAX_HEADERS = 200;
  private static final int MAX_HEADER_BYTES = 16 << 10;
  private static final int MAX_CONNECTIONS = 1024;
  private static final int STRIDE = 64 << 10;
  private static final String PROXY = "shark.proxy";
  private static final Pattern RANGE = Pattern.compile("bytes=([0-9]{1,9})-([0-9]{1,9})");

  /** The client sets these itself, to the values that were signed. */
  private static final Set<String> AUTOMATIC =
      Set.of("host", "content-length", "expect", "connection");

  private static final ThreadLocal<@Nullable Destination> DESTINATION = new ThreadLocal<>();
  private static final Client USUAL = new Client(System.getenv());
  private static final ScheduledExecutorService DEADLINES = Threads.timer("cloud-deadlines");

  /** The headers' names are in any case. */
  record Reply(int status, Map<String, List<String>> headers, byte[] body) {}

  /** Where a thread wants the body of a successful answer to its request for a range. */
  static final class Destination implements AutoCloseable {
    private final ByteBuffer buffer;
    private int received;

    private Destination(ByteBuffer buffer) {
      this.buffer = buffer;
    }

    int received() {
      return received;
    }

    @Override
    public void close() {
      DESTINATION.remove();
    }

    private void fill(InputStream in) throws IOException {
      byte[] stride = new byte[STRIDE];
      received = 0;
      for (int count = in.read(stride); count >= 0; count = in.read(stride)) {
        if (count > buffer.remaining() - received) {
          throw new MessageConstraintException("too long");
        }
        buffer.put(buffer.position() + received, stride, 0, count);
        received += count;
      }
    }
  }

  /** Connections, and the proxies and authorities that an environment names. */
  record Client(CloseableHttpClient pool, HttpProxies proxies, TrustedAuthorities trust) {
    Client(Map<String, String> environment) {
      this(new HttpProxies(environment), new TrustedAuthorities(environment));
    }

    private Client(HttpProxies proxies, TrustedAuthorities trust) {
      this(poolTrusting(trust), proxies, trust);
    }
  }

  private final Duration timeout;
  private final Client client;

  BoundedHttpClient(Duration timeout) {
    this(timeout, USUAL);
  }

  BoundedHttpClient(Duration timeout, Client client) {
    this.timeout = timeout;
    this.client = client;
  }

  private static CloseableHttpClient poolTrusting(TrustedAuthorities trust) {
    TlsSocketStrategy tls =
        (socket, host, port, attachment, context) ->
            new DefaultClientTlsStrategy(trust.context(), HostnameVerificationPolicy.BUILTIN, null)
                .upgrade(socket, host, port, attachment, context);
    Http1Config bounds =
        Http1Config.custom()
            .setMaxHeaderCount(MAX_HEADERS)
            .setMaxLineLength(MAX_HEADER_BYTES)
            .build();
    return HttpClients.custom()
        .setConnectionManager(
            PoolingHttpClientConnectionManagerBuilder.create()
                .setTlsSocketStrategy(tls)
                .setConnectionFactory(
                    ManagedHttpClientConnectionFactory.builder().http1Config(bounds).build())
                .setDefaultConnectionConfig(
                    ConnectionConfig.custom()
                        .setConnectTimeout(Timeout.ofSeconds(10))
                        .setSocketTimeout(Timeout.INFINITE)
                        .setValidateAfterInactivity(TimeValue.ofSeconds(1))
                        .build())
                .setMaxConnTotal(MAX_CONNECTIONS)
                .setMaxConnPerRoute(MAX_CONNECTIONS)
                .build())
        .setRoutePlanner(
            new DefaultRoutePlanner(null) {
              @Override
              protected @Nullable HttpHost determineProxy(HttpHost target, HttpContext context) {
                return (HttpHost) context.getAttribute(PROXY);
              }
            })
        .setDefaultRequestConfig(
            RequestConfig.custom()
                .setAuthenticationEnabled(false)
                .setProtocolUpgradeEnabled(false)
                .setHardCancellationEnabled(true)
                .build())
        .evictIdleConnections(TimeValue.ofMinutes(1))
        .disableAutomaticRetries()
        .disableRedirectHandling()
        .disableContentCompression()
        .disableCookieManagement()
        .disableAuthCaching()
        .disableConnectionState()
        .disableDefaultUserAgent()
        .build();
  }

  /** The body is as long as the Content-Length header says. */
  Reply send(String method, URI uri, Map<String, List<String>> headers, Supplier<InputStream> body)
      throws CloudException {
    HttpUriRequestBase request = new HttpUriRequestBase(method, uri);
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
        header.getValue().forEach(value -> request.addHeader(name, value));
      }
    }
    if (sending > 0) {
      request.setEntity(new EntityTemplate(sending, null, null, out -> copy(body.get(), out)));
    }
    if (sending > STRIDE) {
      // A server that refuses a long body disconnects in the middle, and its reason would be lost.
      request.addHeader("Expect", "100-continue");
    }
    return exchange(
        request,
        client.proxies().to(uri).orElse(null),
        asking,
        Backend.timeLimit(timeout, sending + asking));
  }

  /**
   * Until the result is closed, the ranges that this thread gets go into the buffer, and its
   * replies have no bodies. They would be copied several times on their way through an SDK.
   */
  static Destination receiveInto(ByteBuffer buffer) {
    Destination destination = new Destination(buffer);
    DESTINATION.set(destination);
    return destination;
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

  private Reply exchange(
      HttpUriRequestBase request, HttpProxies.@Nullable Proxy proxy, int asking, Duration limit)
      throws CloudException {
    HttpClientContext context = contextFor(proxy);
    String server = request.getAuthority() + (proxy == null ? "" : " through " + proxy);
    ScheduledFuture<?> deadline =
        DEADLINES.schedule(request::cancel, limit.toNanos(), TimeUnit.NANOSECONDS);
    try {
      Reply reply =
          client.pool().execute(request, context, response -> read(request, response, asking));
      // The client hands back a proxy's refusal of a tunnel as if the server had sent it.
      boolean noTunnel = request.getScheme().equals("https") && context.getSSLSession() == null;
      // A cloud explains a refusal in XML, and a proxy in a web page.
      boolean forbidden =
          reply.status() == 403
              && reply.headers().getOrDefault("Content-Type", List.of()).stream()
                  .anyMatch(type -> type.startsWith("text/html"));
      if (proxy != null && (noTunnel || forbidden || reply.status() == 407)) {
        throw CloudException.ofProxy(server, reply.status());
      }
      return reply;
    } catch (CloudException e) {
      throw e;
    } catch (MessageConstraintException e) {
      throw new CloudException(CloudException.Remedy.NONE, "the answer is too long");
    } catch (ConnectException
        | ConnectTimeoutException
        | NoRouteToHostException
        | UnknownHostException e) {
      throw new CloudException(CloudException.Remedy.WAIT_LONG, "cannot reach " + server);
    } catch (IOException | IllegalStateException e) {
      if (deadline.getDelay(TimeUnit.NANOSECONDS) <= 0) {
        throw new CloudException(
            CloudException.Remedy.WAIT_LONG, "no answer in " + limit.toSeconds() + " s");
      } else if (e instanceof SSLHandshakeException
          && e.getCause() instanceof CertificateException) {
        throw new CloudException(
            CloudException.Remedy.NONE,
            "TLS with "
                + server
                + " failed: "
                + ErrorMessages.describe(e)
                + "; "
                + client.trust().afterRefusal());
      } else if (e instanceof SSLHandshakeException) {
        throw new CloudException(
            CloudException.Remedy.WAIT,
            "TLS with " + server + " failed: " + ErrorMessages.describe(e));
      }
      throw new CloudException(
          CloudException.Remedy.WAIT, "the connection to " + server + " was cut off");
    } finally {
      deadline.cancel(false);
    }
  }

  /** The password goes with the first request, so that no upload is sent twice. */
  private static HttpClientContext contextFor(HttpProxies.@Nullable Proxy proxy) {
    HttpClientContext context = HttpClientContext.create();
    if (proxy != null) {
      context.setAttribute(PROXY, proxy.host());
      if (proxy.login() != null) {
        BasicScheme basic = new BasicScheme();
        basic.initPreemptive(proxy.login());
        context.resetAuthExchange(proxy.host(), basic);
      }
    }
    return context;
  }

  private static Reply read(HttpUriRequestBase request, ClassicHttpResponse response, int asking)
      throws IOException {
    Map<String, List<String>> headers = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    for (Header header : response.getHeaders()) {
      headers.computeIfAbsent(header.getName(), name -> new ArrayList<>()).add(header.getValue());
    }
    HttpEntity entity = response.getEntity();
    Destination destination =
        asking > 0 && response.getCode() / 100 == 2 ? DESTINATION.get() : null;
    try {
      if (entity != null && destination != null) {
        destination.fill(entity.getContent());
        return new Reply(response.getCode(), headers, new byte[0]);
      }
      byte[] body =
          entity == null
              ? new byte[0]
              : readBody(entity, asking > 0 ? Math.max(asking, MAX_ERROR) : MAX_LISTING);
      return new Reply(response.getCode(), headers, body);
    } catch (IOException e) {
      request.cancel(); // Or the client would read on to the end, so as to keep the connection.
      throw e;
    }
  }

  private static byte[] readBody(HttpEntity entity, int max) throws IOException {
    long promised = entity.getContentLength();
    if (promised <= max) {
      InputStream in = entity.getContent();
      byte[] bytes = promised < 0 ? in.readNBytes(max) : new byte[(int) promised];
      int count = promised < 0 ? bytes.length : in.readNBytes(bytes, 0, bytes.length);
      if (in.read() < 0) {
        return count == bytes.length ? bytes : Arrays.copyOf(bytes, count);
      }
    }
    throw new MessageConstraintException("too long");
  }

  private static void copy(InputStream in, OutputStream out) throws IOException {
    byte[] stride = new byte[STRIDE];
    for (int count = in.read(stride); count >= 0; count = in.read(stride)) {
      out.write(stride, 0, count);
    }
  }
}
