package elh;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The benchmarks' referee, with shell scripts for jobs. */
class TurnsTest {
  /** The second job reports whether it finds the first one stopped. */
  @Test
  void jobIsStoppedWhileAnotherHasItsTurn(@TempDir Path folder) throws Exception {
    String[] scripts = {
      "echo $$ >pid; echo elh-turn; until [ -e seen ]; do :; done; echo elh-result 1 2 3",
      "n=0; for i in $(seq 100); do grep -q '^State:.T' /proc/$(cat pid)/status && n=1 && break;"
          + " sleep 0.05; done; touch seen; echo elh-result $n 0 0"
    };
    assertArrayEquals(
        new Turns.Run[] {new Turns.Run(1, 2, 3), new Turns.Run(1, 0, 0)},
        Turns.round(
            2, 0, i -> new ProcessBuilder("sh", "-c", scripts[i]).directory(folder.toFile())));
  }

  @Test
  void failureIsShownAndLeavesNoJobBehind() {
    String[] scripts = {"echo elh-turn; exec sleep 600", "echo no broker >&2"};
    long children = ProcessHandle.current().children().count();
    IOException error =
        assertThrows(
            IOException.class,
            () -> Turns.round(2, 0, i -> new ProcessBuilder("sh", "-c", scripts[i])));
    assertTrue(error.getMessage().contains("no broker"), error.getMessage());
    assertEquals(children, ProcessHandle.current().children().count());
  }
}
