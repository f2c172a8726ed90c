package io.cloudlet.app.api;

import io.cloudlet.app.node.Node;
import io.cloudlet.incentives.rebates.RebateAccounting;
import io.cloudlet.incentives.receipts.Enrolment;
import io.cloudlet.incentives.receipts.Receipt;
import io.cloudlet.proxy.message.Problem;
import jakarta.ws.rs.DefaultValue;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.QueryParam;
import jakarta.ws.rs.core.MediaType;
import java.util.List;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.enums.SchemaType;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.eclipse.microprofile.openapi.annotations.parameters.Parameter;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;
import org.jspecify.annotations.Nullable;

/** This node's ledger, and the receipts that it has signed. */
@Path("/v1")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class RebateResource {
  /** One page of receipts. {@code next} is the cursor of the next page, if there is one. */
  public record ReceiptPage(List<Receipt> receipts, @Nullable String next) {}

  private final RebateAccounting accounting;

  RebateResource(Node node) {
    accounting = node.incentives().accounting();
  }

  @GET
  @Path("/ledger")
  @Operation(
      operationId = "getLedger",
      summary = "What this node has served, taken and downloaded, with its price")
  public RebateAccounting.Accounts ledger() {
    return accounting.accounts();
  }

  @GET
  @Path("/receipts")
  @Operation(
      operationId = "listReceipts",
      summary = "The receipts that this node has signed, oldest first")
  public ReceiptPage receipts(
      @Parameter(description = "The 'next' of the page before, or any receipt's sequence.")
          @QueryParam("cursor")
          @DefaultValue("0")
          String cursor,
      @Parameter(
              schema =
                  @Schema(type = SchemaType.INTEGER, minimum = "1", maximum = "" + Paging.MAX_PAGE))
          @QueryParam("limit")
          @DefaultValue("100")
          String limit) {
    if (!cursor.matches("\\d{1,15}")) {
      throw new Problem(400, "cursor must be the 'next' of an earlier page.");
    }
    int size = Paging.sizeOf(limit);
    List<Receipt> found = accounting.receiptsAfter(Long.parseLong(cursor), size + 1);
    return new ReceiptPage(
        found.stream().limit(size).toList(),
        found.size() > size ? Long.toString(found.get(size - 1).sequence()) : null);
  }

  @GET
  @Path("/receipts/key")
  @Operation(
      operationId = "getReceiptKey",
      summary = "The public key of this node's receipts, for the provider to enrol")
  public Enrolment key() {
    return accounting.enrolment();
  }
}
