package sharkfs.backends.cloud;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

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
    "s3://b?regoin=SECRET,did you mean region?",
    "s3://b?Path_Style=true,did you mean path-style?",
    "azure://a/c?key=SECRET,did you mean keys?",
    "azure://a.blob.core.windows.net/c,name alone",
    "s3://b?endpoint=https://h:99999,like https",
    "s3://b/../p?region=r,must look like",
    "s3://b?region=r&region=s,twice",
    "azure://a,ACCOUNT/CONTAINER"
  })
  void aBadUrlIsExplainedWithoutItsSecrets(String url, String words) {
    assertThatThrownBy(() -> CloudUrl.parse(url))
        .hasMessageContaining(words)
        .hasMessageNotContaining("SECRET");
  }
}
