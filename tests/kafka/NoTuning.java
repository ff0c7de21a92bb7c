import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses the two topic settings that hosted clusters keep to themselves. */
public class NoTuning implements CreateTopicPolicy {
    @Override
    public void validate(RequestMetadata request) {
        for (String key : new String[] {"segment.bytes", "min.cleanable.dirty.ratio"}) {
            if (!request.topic().startsWith("__") && request.configs().containsKey(key)) {
                throw new PolicyViolationException(key + " may not be set");
            }
        }
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
