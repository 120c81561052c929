// What a Java user does with the default client, which offers an upgrade to HTTP/2.
import java.io.ByteArrayInputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;

public class UseHttpClient {
    public static void main(String[] arguments) throws Exception {
        HttpClient client = HttpClient.newHttpClient();
        for (int padding : new int[] {0, 1_000_000}) {
            byte[] body = (" ".repeat(padding) + "{\"seed\": 42}").getBytes();
            BodyPublisher whole = BodyPublishers.ofByteArray(body);
            BodyPublisher chunks = BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(body));
            for (BodyPublisher publisher : new BodyPublisher[] {whole, chunks}) {
                for (boolean asksFirst : new boolean[] {false, true}) {
                    HttpRequest request = HttpRequest.newBuilder(URI.create(arguments[0]))
                        .expectContinue(asksFirst).POST(publisher).build();
                    System.out.println(client.send(request, BodyHandlers.ofString()).body());
                }
            }
        }
    }
}
