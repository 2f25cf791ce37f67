package sharkfs.e2e.backend;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import sharkfs.common.Threads;

/** Stands in front of an HTTP server, counts its requests, and damages their replies on demand. */
public final class FaultyHttpProxy implements Closeable {
  private static final Pattern LENGTH = Pattern.compile("(?im)^content-length: *([0-9]+)");
  private static final int TAG_BYTES = 16;

  /** Answers one request. {@code server} sends it on, and gives the whole reply. */
  interface Behavior {
    void answer(String request, Callable<byte[]> server, OutputStream client) throws Exception;
  }

  public static final Behavior FORWARDING =
      (request, server, client) -> client.write(server.call());
  static final Behavior DEAD = (request, server, client) -> {};

  static final Behavior CORRUPTING =
      (request, server, client) -> {
        byte[] reply = server.call();
        if (isRead(request)) {
          // The end of a sealed chunk is its tag, which a reader can do without.
          int body = new String(reply, ISO_8859_1).indexOf("\r\n\r\n") + 4;
          reply[Math.min(reply.length - 1, Math.max(body, reply.length - 1 - TAG_BYTES))]++;
        }
        client.write(reply);
      };

  static final Behavior CUT_OFF =
      (request, server, client) -> {
        byte[] reply = server.call();
        client.write(reply, 0, reply.length - 9);
      };

  /** The first line of each request. */
  final List<String> requests = new CopyOnWriteArrayList<>();

  public volatile Behavior behavior = FORWARDING;

  private final Queue<Behavior> next = new ConcurrentLinkedQueue<>();
  private final ServerSocket listener = new ServerSocket(0, 128, InetAddress.getLoopbackAddress());
  private final int serverPort;

  public FaultyHttpProxy(int serverPort) throws IOException {
    this.serverPort = serverPort;
    Threads.start("http-proxy", this::accept);
  }

  /** An error in the form that both services use. */
  public static Behavior error(int status, String code, String... headers) {
    String body =
        "<?xml version=\"1.0\"?><Error><Code>" + code + "</Code><Message>m</Message></Error>";
    return reply(
        status,
        body,
        Stream.concat(Stream.of("x-ms-error-code: " + code), Stream.of(headers))
            .toArray(String[]::new));
  }

  static Behavior reply(int status, String body, String... headers) {
    return (request, server, client) -> {
      writeHead(
          client,
          status,
          Stream.concat(Stream.of("Content-Length: " + body.length()), Stream.of(headers)));
      client.write(body.getBytes(UTF_8));
    };
  }

  /** A body that goes on until the client hangs up, or for a minute. */
  static Behavior endless(int status, int bytesAtATime, int pauseMillis) {
    return (request, server, client) -> {
      writeHead(client, status, Stream.empty());
      for (long start = System.nanoTime();
          System.nanoTime() - start < TimeUnit.MINUTES.toNanos(1); ) {
        client.write(new byte[bytesAtATime]);
        Thread.sleep(pauseMillis);
      }
    };
  }

  /** Whether it asks for part of an object. */
  static boolean isRead(String request) {
    return request.startsWith("GET") && request.toLowerCase(Locale.ROOT).contains("range: bytes=");
  }

  int port() {
    return listener.getLocalPort();
  }

  /** These come first, one for each request. */
  void once(Behavior... behaviors) {
    next.addAll(List.of(behaviors));
  }

  long count(String method) {
    return requests.stream().filter(request -> request.startsWith(method)).count();
  }

  @Override
  public void close() throws IOException {
    behavior = DEAD;
    listener.close();
  }

  private void accept() {
    try {
      while (true) {
        Socket client = listener.accept();
        Threads.start("http-proxy", () -> serve(client));
      }
    } catch (IOException e) {
      // It has been closed.
    }
  }

  /** Each connection carries one request, so a reply ends where its connection does. */
  private void serve(Socket client) {
    try (client) {
      DataInputStream in = new DataInputStream(new BufferedInputStream(client.getInputStream()));
      StringBuilder head = new StringBuilder();
      while (head.indexOf("\r\n\r\n", Math.max(0, head.length() - 4)) < 0) {
        head.append((char) in.readUnsignedByte());
      }
      Matcher length = LENGTH.matcher(head);
      byte[] body = in.readNBytes(length.find() ? Integer.parseInt(length.group(1)) : 0);
      requests.add(head.substring(0, head.indexOf("\r\n")));
      String request = head.insert(head.length() - 2, "Connection: close\r\n").toString();
      Objects.requireNonNullElse(next.poll(), behavior)
          .answer(request, () -> forward(request, body), client.getOutputStream());
    } catch (Exception e) {
      // The client has hung up, or will find that this has.
    }
  }

  private byte[] forward(String head, byte[] body) throws IOException {
    try (Socket server = new Socket(InetAddress.getLoopbackAddress(), serverPort)) {
      server.setTcpNoDelay(true);
      server.getOutputStream().write(head.getBytes(ISO_8859_1));
      server.getOutputStream().write(body);
      return server.getInputStream().readAllBytes();
    }
  }

  private static void writeHead(OutputStream client, int status, Stream<String> headers)
      throws IOException {
    String lines = headers.map(header -> header + "\r\n").collect(Collectors.joining());
    client.write(
        ("HTTP/1.1 "
                + status
                + " X\r\nConnection: close\r\nContent-Type: application/xml\r\n"
                + lines
                + "\r\n")
            .getBytes(UTF_8));
  }
}
