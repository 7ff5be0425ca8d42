import io.cucumber.plugin.ConcurrentEventListener;
import io.cucumber.plugin.event.DocStringArgument;
import io.cucumber.plugin.event.EventPublisher;
import io.cucumber.plugin.event.PickleStepTestStep;
import io.cucumber.plugin.event.Status;
import io.cucumber.plugin.event.TestStepFinished;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.concurrent.CompletableFuture;
import org.apache.tinkerpop.gremlin.driver.RequestOptions;
import org.apache.tinkerpop.gremlin.driver.Result;
import org.apache.tinkerpop.gremlin.features.StepDefinition;
import org.apache.tinkerpop.gremlin.process.remote.RemoteConnection;
import org.apache.tinkerpop.gremlin.process.remote.traversal.EmbeddedRemoteTraversal;
import org.apache.tinkerpop.gremlin.process.remote.traversal.RemoteTraversal;
import org.apache.tinkerpop.gremlin.process.traversal.AnonymousTraversalSource;
import org.apache.tinkerpop.gremlin.process.traversal.Bytecode;
import org.apache.tinkerpop.gremlin.process.traversal.Traversal;
import org.apache.tinkerpop.gremlin.process.traversal.dsl.graph.__;

/**
 * Sends each scenario's traversal as the text that the suite has, for the server to parse. The step
 * definitions have no hook for that, so this replaces the traversal that they have just built, and
 * forgets any error that building it raised: the server has to raise that itself.
 */
public final class AsScript implements ConcurrentEventListener {
    @Override
    public void setEventPublisher(EventPublisher publisher) {
        publisher.registerHandlerFor(TestStepFinished.class, event -> {
            if (event.getResult().getStatus() == Status.PASSED
                    && event.getTestStep() instanceof PickleStepTestStep step
                    && step.getStep().getText().equals("the traversal of")
                    && step.getStep().getArgument() instanceof DocStringArgument text) {
                try {
                    replace(RemoteWorld.current, text.getContent());
                } catch (ReflectiveOperationException e) {
                    throw new IllegalStateException("the step definitions have changed", e);
                }
            }
        });
    }

    private static void replace(RemoteWorld world, String text) throws ReflectiveOperationException {
        String script = rewrite(world, "applySideEffects", rewrite(world, "applyParameters", text));
        if (world.needsComputer) {
            script = script.replaceFirst("^g", "g.withComputer()");
        }
        set(world, "error", null);
        set(world, "traversal", AnonymousTraversalSource.traversal().with(new Sender(world.source, script)).inject());
    }

    private static String rewrite(RemoteWorld world, String name, String text) throws ReflectiveOperationException {
        Method method = StepDefinition.class.getDeclaredMethod(name, String.class);
        method.setAccessible(true);
        return (String) method.invoke(world.steps, text);
    }

    private static void set(RemoteWorld world, String name, Object value) throws ReflectiveOperationException {
        Field field = StepDefinition.class.getDeclaredField(name);
        field.setAccessible(true);
        field.set(world.steps, value);
    }

    /** Answers any bytecode with the results of one script. */
    private record Sender(String source, String script) implements RemoteConnection {
        @Override
        @SuppressWarnings("unchecked")
        public <E> CompletableFuture<RemoteTraversal<?, E>> submitAsync(Bytecode ignored) {
            RequestOptions options = RequestOptions.build().addAlias("g", source).language("gremlin-lang").create();
            return RemoteWorld.CLIENT.submitAsync(script, options).thenCompose(set -> set.all()).thenApply(results -> {
                // inject() would merge equal results, and so change their order.
                Traversal<Object, Object> values =
                        __.<Object>inject(0).flatMap(start -> results.stream().map(Result::getObject).iterator());
                return new EmbeddedRemoteTraversal<>((Traversal<Object, E>) values);
            });
        }

        @Override
        public void close() {}
    }
}
