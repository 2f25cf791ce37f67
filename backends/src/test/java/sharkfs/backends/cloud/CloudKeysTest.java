package sharkfs.backends.cloud;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CloudKeysTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "export AWS_ACCESS_KEY_ID=\"id\"\n[default]\n# a note\n aws_secret_access_key = a/b+c== ",
        "AWS_ACCESS_KEY_ID=id\nAWS_DEFAULT_REGION=r\nAWS_SECRET_ACCESS_KEY='a/b+c==' # lab",
        "Hi,\n\n> aws_access_key_id: \u201cid\u201d\n> aws_secret_access_key =\n> a/b+c==\n--\nBye",
        "$Env:AWS_ACCESS_KEY_ID=\"id\"\nset AWS_SECRET_ACCESS_KEY=a/b+c==\nAWS_SESSION_TOKEN=",
        "Access key ID,Secret access key\nid,a/b+c==\n",
        "{\n \"AccessKeyId\": \"id\",\n \"SecretAccessKey\": \"a/b+c==\"\n}"
      })
  void amazonsAreReadAsPeopleSaveThem(String text, @TempDir Path directory) throws IOException {
    CloudKeys.parse(text, "keys", CloudUrl.Kind.S3).write(directory.resolve("keys"));
    assertThat(directory.resolve("keys"))
        .hasContent("aws_access_key_id = id\naws_secret_access_key = a/b+c==");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "AZURE_STORAGE_URL=https://h\nAZURE_STORAGE_KEY=a/b+cw==",
        "DefaultEndpointsProtocol=https;AccountName=lab;AccountKey=a/b+cw==;EndpointSuffix=x"
      })
  void soAreAzures(String text) throws IOException {
    assertThat(CloudKeys.parse(text, "keys", CloudUrl.Kind.AZURE).get(CloudKeys.AZURE_KEY))
        .contains("a/b+cw==");
  }

  @ParameterizedTest
  @CsvSource({
    "S3, aws_acess_key_id=SECRET|aws_secret_access_key=SECRET, 1: there is no such key",
    "S3, aws_access_key_id=i|aws_secret_access_key=s|aws_sesion_token=SECRET, mean"
        + " aws_session_token",
    "S3, aws_access_key_id=i|aws_secret_access_key=SECRET|SECRET==, 3: this looks like the rest",
    "S3, aws_access_key_id=i|aws_secret_access_key=SECRET SECRET, 2: the value",
    "S3, aws_access_key_id=SECRET|aws_access_key_id=SECRET, more than one",
    "S3, azure_storage_key=SECRET, aws_access_key_id",
    "AZURE, azure_storag_key=SECRET, did you mean azure_storage_key?",
    "AZURE, azure_storage_sas_token=sv=1&sp=r|w&sig=SECRET, join the two lines",
    "AZURE, azure_storage_sas_token=sv=1&sp=SECRET, cut short",
    "AZURE, azure_storage_key=SECRET!, base64"
  })
  void aBadFileIsExplainedWithoutItsSecrets(CloudUrl.Kind kind, String lines, String words) {
    assertThatThrownBy(() -> CloudKeys.parse(lines.replace('|', '\n'), "keys", kind))
        .hasMessageContainingAll("keys", words)
        .hasMessageNotContaining("SECRET");
  }
}
