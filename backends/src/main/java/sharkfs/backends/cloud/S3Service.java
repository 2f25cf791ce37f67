package sharkfs.backends.cloud;

import static java.util.Objects.requireNonNull;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.Base64;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsSessionCredentials;
import software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider;
import software.amazon.awssdk.auth.credentials.ProfileCredentialsProvider;
import software.amazon.awssdk.awscore.exception.AwsErrorDetails;
import software.amazon.awssdk.awscore.exception.AwsServiceException;
import software.amazon.awssdk.awscore.retry.AwsRetryStrategy;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.LegacyMd5Plugin;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.S3ClientBuilder;
import software.amazon.awssdk.services.s3.model.BucketVersioningStatus;
import software.amazon.awssdk.services.s3.model.EncodingType;
import software.amazon.awssdk.services.s3.model.ExpirationStatus;
import software.amazon.awssdk.services.s3.model.LifecycleRule;
import software.amazon.awssdk.services.s3.model.LifecycleRuleFilter;
import software.amazon.awssdk.services.s3.model.ListObjectsV2Response;
import software.amazon.awssdk.services.s3.model.NoSuchKeyException;
import software.amazon.awssdk.services.s3.model.ObjectIdentifier;
import software.amazon.awssdk.services.s3.model.S3Error;

/** Amazon S3, and the services that are compatible with it. */
final class S3Service implements CloudService {
  private final S3Client client;
  private final String bucket;

  private S3Service(S3Client client, String bucket) {
    this.client = client;
    this.bucket = bucket;
  }

  static CloudService open(CloudUrl url, CloudKeys keys, BoundedHttpClient http) {
    AwsHttpService.install();
    Optional<URI> endpoint = url.option("endpoint").map(URI::create);
    S3ClientBuilder builder =
        S3Client.builder()
            .httpClient(new S3Transport(http))
            .credentialsProvider(credentials(url, keys))
            .region(Region.of(url.option("region").orElse("us-east-1")))
            .forcePathStyle(
                url.option("path-style").map(Boolean::parseBoolean).orElse(endpoint.isPresent()))
            .overrideConfiguration(
                settings -> settings.retryStrategy(AwsRetryStrategy.doNotRetry()))
            // Many compatible services know neither the newer checksums nor their framing.
            .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
            .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
            .serviceConfiguration(settings -> settings.chunkedEncodingEnabled(false))
            .addPlugin(LegacyMd5Plugin.create());
    endpoint.ifPresent(builder::endpointOverride);
    return new S3Service(builder.build(), url.bucket());
  }

  @Override
  public void put(String key, ByteBuffer object, byte[] md5) throws IOException {
    RequestBody body =
        RequestBody.fromContentProvider(
            () -> BoundedHttpClient.streamOf(object),
            object.remaining(),
            "application/octet-stream");
    String digest = Base64.getEncoder().encodeToString(md5);
    if (send(() -> client.putObject(put -> put.bucket(bucket).key(key).contentMD5(digest), body))
            .eTag()
        == null) {
      throw new CloudException(
          CloudException.Remedy.NONE,
          "the answer is not from S3"); // A network's login page, perhaps.
    }
  }

  @Override
  public Optional<Part> get(String key, long offset, ByteBuffer into) throws IOException {
    String range = "bytes=" + offset + "-" + (offset + into.remaining() - 1);
    return send(
        () -> {
          try (BoundedHttpClient.Destination body = BoundedHttpClient.receiveInto(into)) {
            return Optional.of(
                client.getObject(
                    get -> get.bucket(bucket).key(key).range(range),
                    (reply, empty) -> new Part(body.received(), reply.contentRange())));
          } catch (NoSuchKeyException e) {
            return Optional.empty();
          }
        });
  }

  @Override
  public int batchLimit() {
    return 1000;
  }

  /** The reply has a status of 200 even if some of the keys have failed. */
  @Override
  public void delete(List<String> keys) throws IOException {
    List<ObjectIdentifier> objects =
        keys.stream().map(key -> ObjectIdentifier.builder().key(key).build()).toList();
    for (S3Error error :
        send(() ->
                client.deleteObjects(
                    delete ->
                        delete.bucket(bucket).delete(all -> all.objects(objects).quiet(true))))
            .errors()) {
      if (!"NoSuchKey".equals(error.code())) {
        throw CloudException.of(200, error.code(), null);
      }
    }
  }

  @Override
  public void deleteOne(String key) throws IOException {
    send(
        () -> {
          try {
            return client.deleteObject(delete -> delete.bucket(bucket).key(key));
          } catch (NoSuchKeyException e) {
            return key; // S3 itself never says so, but some compatible services do.
          }
        });
  }

  /** Keys may be unable to read a bucket's settings, but any put shows that it is versioned. */
  @Override
  public Optional<BucketRetention> retention(String key) throws IOException {
    boolean versioned =
        setting(() -> client.getBucketVersioning(get -> get.bucket(bucket)).status())
                .equals(Optional.of(BucketVersioningStatus.ENABLED))
            || getsVersion(key);
    return versioned
            && setting(
                    () -> client.getBucketLifecycleConfiguration(get -> get.bucket(bucket)).rules())
                .orElse(List.of())
                .stream()
                .noneMatch(rule -> expiresVersionsOf(rule, key))
        ? Optional.of(BucketRetention.VERSIONS)
        : Optional.empty();
  }

  @Override
  public Backend.Listing list(String prefix, @Nullable String token, int limit) throws IOException {
    ListObjectsV2Response page =
        send(
            () ->
                client.listObjectsV2(
                    list ->
                        list.bucket(bucket)
                            .prefix(prefix)
                            .delimiter("/")
                            // Or else another program's object with a control character in its name
                            // breaks the XML.
                            .encodingType(EncodingType.URL)
                            .maxKeys(limit)
                            .continuationToken(token)));
    String next = Objects.requireNonNullElse(page.nextContinuationToken(), "");
    if (page.isTruncated() == null || (page.isTruncated() && next.isEmpty())) {
      throw new CloudException(
          CloudException.Remedy.WAIT, "a listing does not say where it goes on");
    }
    return new Backend.Listing(
        send(
            () ->
                page.contents().stream()
                    .map(object -> new Backend.Listed(requireNonNull(object.key()), object.size()))
                    .toList()),
        page.isTruncated() ? next : null);
  }

  private boolean getsVersion(String key) throws IOException {
    String version =
        send(() ->
                client.putObject(put -> put.bucket(bucket).key(key), RequestBody.fromString(key)))
            .versionId();
    deleteOne(key);
    return version != null && !version.isEmpty() && !version.equals("null");
  }

  @SuppressWarnings("deprecation") // Older rules have their prefix outside the filter.
  private static boolean expiresVersionsOf(LifecycleRule rule, String key) {
    LifecycleRuleFilter filter = rule.filter();
    String prefix =
        Objects.requireNonNullElse(filter == null ? rule.prefix() : filter.prefix(), "");
    return rule.status() == ExpirationStatus.ENABLED
        && rule.noncurrentVersionExpiration() != null
        && rule.noncurrentVersionExpiration().newerNoncurrentVersions() == null
        && (filter == null || (filter.tag() == null && filter.and() == null))
        && key.startsWith(prefix);
  }

  /** Empty if the server lacks the call, or the keys do not allow it. */
  private static <T> Optional<T> setting(Supplier<@Nullable T> request) {
    try {
      return Optional.ofNullable(request.get());
    } catch (RuntimeException e) {
      return Optional.empty();
    }
  }

  @CanIgnoreReturnValue
  private static <T> T send(Supplier<T> request) throws IOException {
    try {
      return request.get();
    } catch (AwsServiceException e) {
      AwsErrorDetails details = e.awsErrorDetails();
      throw details == null
          ? CloudException.of(e.statusCode(), null, null)
          : CloudException.of(
              e.statusCode(),
              details.errorCode(),
              details.sdkHttpResponse().firstMatchingHeader("Retry-After").orElse(null));
    } catch (RuntimeException e) {
      throw CloudException.within(e);
    }
  }

  private static AwsCredentialsProvider credentials(CloudUrl url, CloudKeys keys) {
    if (!keys.isEmpty()) {
      String id = keys.get(CloudKeys.S3_ID).orElseThrow();
      String secret = keys.get(CloudKeys.S3_SECRET).orElseThrow();
      AwsCredentials fixed =
          keys.get(CloudKeys.S3_TOKEN)
              .<AwsCredentials>map(token -> AwsSessionCredentials.create(id, secret, token))
              .orElseGet(() -> AwsBasicCredentials.create(id, secret));
      return () -> fixed;
    }
    AwsCredentialsProvider usual =
        url.option("profile")
            .<AwsCredentialsProvider>map(ProfileCredentialsProvider::create)
            .orElseGet(() -> DefaultCredentialsProvider.builder().build());
    String where =
        url.option("profile")
            .map(name -> "the AWS profile " + name)
            .orElse("the AWS SDK's usual places");
    return () -> {
      try {
        return usual.resolveCredentials();
      } catch (RuntimeException e) {
        throw new UncheckedIOException(
            new CloudException(
                CloudException.Remedy.RELOAD_KEYS,
                "there are no keys in " + where + "; give them with keys=FILE"));
      }
    };
  }
}
