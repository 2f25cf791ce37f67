package sharkfs.backends.cloud;

import static java.util.Objects.requireNonNull;

import com.azure.core.http.HttpHeaderName;
import com.azure.core.http.rest.PagedResponse;
import com.azure.core.http.rest.Response;
import com.azure.core.util.BinaryData;
import com.azure.core.util.Context;
import com.azure.storage.blob.BlobContainerClient;
import com.azure.storage.blob.BlobServiceClientBuilder;
import com.azure.storage.blob.BlobServiceVersion;
import com.azure.storage.blob.batch.BlobBatch;
import com.azure.storage.blob.batch.BlobBatchClient;
import com.azure.storage.blob.batch.BlobBatchClientBuilder;
import com.azure.storage.blob.batch.BlobBatchStorageException;
import com.azure.storage.blob.models.BlobDownloadResponse;
import com.azure.storage.blob.models.BlobErrorCode;
import com.azure.storage.blob.models.BlobItem;
import com.azure.storage.blob.models.BlobRange;
import com.azure.storage.blob.models.BlobStorageException;
import com.azure.storage.blob.models.DownloadRetryOptions;
import com.azure.storage.blob.models.ListBlobsOptions;
import com.azure.storage.blob.options.BlockBlobSimpleUploadOptions;
import com.azure.storage.blob.specialized.BlockBlobClient;
import com.azure.storage.common.StorageSharedKeyCredential;
import com.azure.storage.common.policy.RequestRetryOptions;
import com.azure.storage.common.policy.RetryPolicyType;
import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import sharkfs.backends.driver.Backend;

/** Azure Blob Storage. Each object is a block blob that is put in one request. */
final class AzureService implements CloudService {
  private final BlobContainerClient container;
  private final BlobBatchClient batches;

  private AzureService(BlobContainerClient container) {
    this.container = container;
    batches = new BlobBatchClientBuilder(container).buildClient();
  }

  static CloudService open(CloudUrl url, CloudKeys keys, BoundedHttpClient http)
      throws IOException {
    BlobServiceClientBuilder builder =
        new BlobServiceClientBuilder()
            .httpClient(new AzureTransport(http))
            .endpoint(
                url.option("endpoint")
                    .orElse("https://" + url.account() + ".blob.core.windows.net"))
            // Fixed, so that a newer SDK does not ask for a version that a region has yet to get.
            .serviceVersion(BlobServiceVersion.V2025_05_05)
            .retryOptions(
                new RequestRetryOptions(
                    RetryPolicyType.FIXED, 1, (Duration) null, null, null, null));
    Optional<String> key = secret(keys, CloudKeys.AZURE_KEY);
    Optional<String> signature = secret(keys, CloudKeys.AZURE_SAS);
    if (key.isPresent()) {
      Base64.getDecoder()
          .decode(key.get()); // Or else it would fail in every request, less plainly.
      builder.credential(new StorageSharedKeyCredential(url.account(), key.get()));
    } else if (signature.isPresent()) {
      builder.sasToken(signature.get());
    } else {
      throw new IOException(
          "there is neither AZURE_STORAGE_KEY nor AZURE_STORAGE_SAS_TOKEN; give one with"
              + " keys=FILE");
    }
    return new AzureService(builder.buildClient().getBlobContainerClient(url.bucket()));
  }

  @Override
  public void put(String key, ByteBuffer object, byte[] md5) throws IOException {
    BlockBlobSimpleUploadOptions upload =
        new BlockBlobSimpleUploadOptions(BinaryData.fromByteBuffer(object)).setContentMd5(md5);
    send(
        () ->
            container
                .getBlobClient(key)
                .getBlockBlobClient()
                .uploadWithResponse(upload, null, Context.NONE));
  }

  @Override
  public Optional<Part> get(String key, long offset, ByteBuffer into) throws IOException {
    int length = into.remaining();
    return send(
        () -> {
          ByteArrayOutputStream bytes = new ByteArrayOutputStream(length);
          DownloadRetryOptions once = new DownloadRetryOptions().setMaxRetryRequests(0);
          try {
            BlobDownloadResponse got =
                container
                    .getBlobClient(key)
                    .downloadStreamWithResponse(
                        bytes,
                        new BlobRange(offset, (long) length),
                        once,
                        null,
                        false,
                        null,
                        Context.NONE);
            into.put(into.position(), bytes.toByteArray(), 0, Math.min(length, bytes.size()));
            return Optional.of(
                new Part(bytes.size(), got.getHeaders().getValue(HttpHeaderName.CONTENT_RANGE)));
          } catch (BlobStorageException e) {
            if (isMissing(e)) {
              return Optional.empty();
            }
            throw e;
          }
        });
  }

  @Override
  public int batchLimit() {
    return 256;
  }

  /** The reply has a status of 202 whatever became of each blob. */
  @Override
  public void delete(List<String> keys) throws IOException {
    List<Response<Void>> replies =
        send(
            () -> {
              BlobBatch batch = batches.getBlobBatch();
              List<Response<Void>> pending =
                  keys.stream()
                      .map(key -> batch.deleteBlob(container.getBlobContainerUrl() + "/" + key))
                      .toList();
              batches.submitBatchWithResponse(batch, false, null, Context.NONE);
              return pending;
            });
    for (Response<Void> reply : replies) {
      send(
          () -> {
            try {
              return reply.getStatusCode();
            } catch (BlobStorageException e) {
              if (isMissing(e)) {
                return e.getStatusCode();
              }
              throw e;
            }
          });
    }
  }

  @Override
  public void deleteOne(String key) throws IOException {
    send(() -> container.getBlobClient(key).deleteIfExists());
  }

  /** A container's keys cannot read the account's settings, but the replies show both. */
  @Override
  public Optional<BucketRetention> retention(String key) throws IOException {
    return send(
        () -> {
          BlockBlobClient blob = container.getBlobClient(key).getBlockBlobClient();
          String version = blob.upload(BinaryData.fromString(key), true).getVersionId();
          String permanent =
              blob.deleteWithResponse(null, null, null, Context.NONE)
                  .getHeaders()
                  .getValue(HttpHeaderName.fromString("x-ms-delete-type-permanent"));
          return version != null
              ? Optional.of(BucketRetention.VERSIONS)
              : Optional.of(BucketRetention.SOFT_DELETE).filter(soft -> "false".equals(permanent));
        });
  }

  /** A page may be empty and still not be the last. */
  @Override
  public Backend.Listing list(String prefix, @Nullable String token, int limit) throws IOException {
    ListBlobsOptions options = new ListBlobsOptions().setPrefix(prefix).setMaxResultsPerPage(limit);
    return send(
        () -> {
          PagedResponse<BlobItem> page =
              container.listBlobs(options, token, null).iterableByPage().iterator().next();
          String next = Objects.requireNonNullElse(page.getContinuationToken(), "");
          return new Backend.Listing(
              page.getValue().stream()
                  .map(
                      blob ->
                          new Backend.Listed(
                              requireNonNull(blob.getName()),
                              blob.getProperties().getContentLength()))
                  .toList(),
              next.isEmpty() ? null : next);
        });
  }

  private static boolean isMissing(BlobStorageException e) {
    return BlobErrorCode.BLOB_NOT_FOUND.equals(e.getErrorCode());
  }

  private static Optional<String> secret(CloudKeys keys, String name) {
    return keys.isEmpty()
        ? Optional.ofNullable(System.getenv(name.toUpperCase(Locale.ROOT)))
            .filter(value -> !value.isEmpty())
        : keys.get(name);
  }

  @CanIgnoreReturnValue
  private static <T> T send(Supplier<T> request) throws IOException {
    try {
      return request.get();
    } catch (BlobStorageException | BlobBatchStorageException e) {
      com.azure.core.http.HttpHeaders headers = e.getResponse().getHeaders();
      throw CloudException.of(
          e.getResponse().getStatusCode(),
          headers.getValue(HttpHeaderName.fromString("x-ms-error-code")),
          headers.getValue(HttpHeaderName.RETRY_AFTER));
    } catch (RuntimeException e) {
      throw CloudException.within(e);
    }
  }
}
