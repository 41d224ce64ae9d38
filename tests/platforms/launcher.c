/* usage: launcher -Djava.class.path=PATH FOLDER
 *
 * Runs elh.Smoke. Unlike `java`, it can be linked with any C library. */
#include <jni.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  if (argc != 3) return EXIT_FAILURE;
  JavaVMOption option = {.optionString = argv[1]};
  JavaVMInitArgs arguments = {JNI_VERSION_1_8, 1, &option, JNI_FALSE};
  JavaVM *jvm = NULL;
  JNIEnv *env = NULL;
  if (JNI_CreateJavaVM(&jvm, (void **)&env, &arguments) != JNI_OK)
    return EXIT_FAILURE;
  jclass smoke = (*env)->FindClass(env, "elh/Smoke");
  if (smoke) {
    jobjectArray folder = (*env)->NewObjectArray(
        env, 1, (*env)->FindClass(env, "java/lang/String"),
        (*env)->NewStringUTF(env, argv[2]));
    (*env)->CallStaticVoidMethod(
        env, smoke,
        (*env)->GetStaticMethodID(env, smoke, "main", "([Ljava/lang/String;)V"),
        folder);
  }
  int failed = (*env)->ExceptionCheck(env);
  (*env)->ExceptionDescribe(env);
  return failed;
}
