package sharkfs.backends.cloud;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CloudUrlTest {
  @ParameterizedTest
  @CsvSource({
    "s3://b/p/q/?region=r&keys=/my keys,s3://b/p/q?region=r",
    "s3:b?path-style=false&endpoint=https://h:9/,s3://b?endpoint=https://h:9&path-style=false",
    "azure://a/c?keys=k,azure://a/c"
  })
  void aUrlIsStoredInOneFormAndWithoutItsKeys(String given, String stored) {
    assertThat(CloudUrl.parse(given)).hasToString(stored);
    assertThat(CloudUrl.parse(stored)).hasToString(stored);
  }

  @ParameterizedTest
  @CsvSource({
    "s3://id:SECRET@b?region=r,keys do not go",
    "s3://b?region=r&secret=SECRET,is not an option",
    "azure://a/c?SECRET,unknown option",
    "s3://b?endpoint=https://id:SECRET@h,no user",
    "azure://a/c?endpoint=https://h/?sig=SECRET,no user or query",
    "s3://b,needs ?region",
    "s3://b/../p?region=r,must look like",
    "s3://b?region=r&region=s,twice",
    "azure://a,ACCOUNT/CONTAINER"
  })
  void aBadUrlIsExplainedWithoutItsSecrets(String url, String words) {
    assertThatThrownBy(() -> CloudUrl.parse(url))
        .hasMessageContaining(words)
        .hasMessageNotContaining("SECRET");
  }

  @Test
  void keysAreReadAsPeopleWriteThem(@TempDir Path directory) throws IOException {
    Path file = directory.resolve("keys");
    Files.writeString(
        file,
        String.join(
            "\r\n",
            "\uFEFFexport AWS_ACCESS_KEY_ID=\"id\"",
            "[default]",
            "# a note",
            " aws_secret_access_key = a/b+c== "));
    CloudKeys.read(file, CloudUrl.Kind.S3).write(file);
    assertThat(file).hasContent("aws_access_key_id = id\naws_secret_access_key = a/b+c==");
    assertThatThrownBy(() -> CloudKeys.read(file, CloudUrl.Kind.AZURE))
        .hasMessageContaining("azure_storage_key");
    Files.writeString(file, "aws_access_key_id = SECRET\n", StandardOpenOption.APPEND);
    assertThatThrownBy(() -> CloudKeys.read(file, CloudUrl.Kind.S3))
        .hasMessageContaining("more than one")
        .hasMessageNotContaining("SECRET");
  }
}
