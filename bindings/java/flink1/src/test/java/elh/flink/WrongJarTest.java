package elh.flink;

import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.lang.reflect.InvocationTargetException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** Needs the module flink to have been built. */
class WrongJarTest {
  @Test
  void flink2sFactoryNamesTheJarForFlink1() throws Exception {
    byte[] bytes =
        Files.readAllBytes(Path.of("../flink/target/classes/elh/flink/ElhOptionsFactory.class"));
    Class<?> factory =
        new ClassLoader(getClass().getClassLoader()) {
          Class<?> define() {
            return defineClass(null, bytes, 0, bytes.length);
          }
        }.define();
    Throwable error =
        assertThrows(InvocationTargetException.class, () -> factory.getConstructor().newInstance());
    assertTrue(error.getCause().getMessage().contains("elh-flink1"), error.getCause().toString());
  }
}
