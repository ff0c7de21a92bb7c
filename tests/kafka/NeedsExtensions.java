import java.io.IOException;
import java.util.Map;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerExtensionsValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallbackHandler;

/** Checks tokens as Kafka does, and wants the two extensions that Confluent Cloud does. */
public class NeedsExtensions extends OAuthBearerValidatorCallbackHandler {
    private static final Map<String, String> WANTED = Map.of("logicalCluster", "lkc-1", "identityPoolId", "pool-2");

    @Override
    public void handle(Callback[] callbacks) throws IOException, UnsupportedCallbackException {
        super.handle(callbacks);
        for (Callback callback : callbacks) {
            if (callback instanceof OAuthBearerExtensionsValidatorCallback given
                    && !given.inputExtensions().map().equals(WANTED)) {
                given.error("logicalCluster", "is missing");
            }
        }
    }
}
