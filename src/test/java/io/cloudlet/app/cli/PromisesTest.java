package io.cloudlet.app.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PromisesTest {
  private static Set<String> linesOf(String json) throws IOException {
    Set<String> lines = new TreeSet<>();
    Promises.flatten("api", new ObjectMapper().readTree(json.replace('\'', '"')), lines);
    return lines;
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
      0 | {'get': {'a': {'type': 'string', 'description': 'new'}, 'b': {'maximum': 1}}, 'put': {'required': ['a']}}
      0 | {'get': {'a': {'type': 'string'}, 'parameters': [{'name': 'p', 'in': 'query'}]}}
      1 | {'get': {'a': {'type': 'integer'}}}
      1 | {'get': {'a': {'type': 'string', 'maxLength': 3}}}
      1 | {'get': {'a': {'type': 'string'}, 'required': ['a']}}
      1 | {'get': {'a': {'type': 'string'}, 'parameters': [{'name': 'p', 'required': true}]}}
      """)
  void tellsAnAdditionFromABreak(int breaks, String next) throws IOException {
    assertThat(Promises.broken(linesOf("{'get': {'a': {'type': 'string'}}}"), linesOf(next)))
        .hasSize(breaks);
  }
}
