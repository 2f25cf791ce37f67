package sharkfs.backends.cloud.sdk;

import java.io.IOException;
import java.time.Duration;
import sharkfs.backends.cloud.CloudKeys;
import sharkfs.backends.cloud.CloudService;
import sharkfs.backends.cloud.CloudUrl;

/** The way into this package, which is found by its name. */
public final class Services implements CloudService.Factory {
  @Override
  public CloudService open(CloudUrl url, CloudKeys keys, Duration patience) throws IOException {
    return switch (url.kind()) {
      case S3 -> S3Service.open(url, keys, new Http(patience));
      case AZURE -> AzureService.open(url, keys, new Http(patience));
    };
  }
}
