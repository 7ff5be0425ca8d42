import io.cucumber.plugin.ConcurrentEventListener;
import io.cucumber.plugin.event.EventPublisher;
import io.cucumber.plugin.event.TestCaseFinished;

/** Prints a line for each scenario: a marker, its status, its name and any error, with tabs between. */
public final class Report implements ConcurrentEventListener {
    @Override
    public void setEventPublisher(EventPublisher publisher) {
        publisher.registerHandlerFor(TestCaseFinished.class, event -> {
            Throwable error = event.getResult().getError();
            String message = error == null ? "" : error.toString().replaceAll("\\s+", " ");
            System.out.println(String.join("\t",
                    "scenario", event.getResult().getStatus().name(), event.getTestCase().getName(), message));
        });
    }
}
