package io.cloudlet.app.api;

import io.cloudlet.proxy.message.Problem;
import jakarta.ws.rs.WebApplicationException;
import jakarta.ws.rs.core.Response;
import org.jboss.logging.Logger;
import org.jboss.resteasy.reactive.server.ServerExceptionMapper;

/** Turns every failure of the API into an RFC 9457 document. */
public class ProblemMapper {
  private static final Logger LOG = Logger.getLogger(ProblemMapper.class);

  @ServerExceptionMapper
  public Response refused(Problem problem) {
    return Response.status(problem.status())
        .type(Problem.MEDIA_TYPE)
        .entity(problem.toJson())
        .build();
  }

  @ServerExceptionMapper
  public Response unroutable(WebApplicationException failure) {
    int status = failure.getResponse().getStatus();
    String detail =
        switch (status) {
          case 404 -> "There is no such route; /q/openapi lists them.";
          case 405 -> "The route does not take this method.";
          case 406 -> "The route answers only with application/json.";
          default -> "The request is not one that this route takes.";
        };
    return Response.fromResponse(failure.getResponse())
        .type(Problem.MEDIA_TYPE)
        .entity(new Problem(status, detail).toJson())
        .build();
  }

  @ServerExceptionMapper
  public Response unexpected(RuntimeException failure) {
    LOG.error("An API request failed unexpectedly", failure);
    return refused(new Problem(500, "The node failed; its log has the cause."));
  }
}
